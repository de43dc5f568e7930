import { BROKER } from '../../support/broker.js';
import { createApp } from '../../support/own-login.js';

export const APP = `${BROKER}/app`;
const AUTHORIZE = `${BROKER}/connect/login`;

/** The operator's own login in the place of the model's provider. Its database's answers travel too. */
export function createAppAsProvider({ travel, send }) {
  let logins = 0;
  const app = createApp(APP, { authTime: () => ++logins, onRead: () => travel('from the app') });
  return {
    ...{ login: app.login, sessionIn: app.sessionIn, grants: [], calls: [] },
    hasLogin: (cookieHeader) => !!app.sessionIn(cookieHeader),
    cookieUrl: APP,
    isOwnUrl: (url) => url.startsWith(APP) || url.startsWith(AUTHORIZE),
    grantOfCode: () => undefined,
    async handle(request) {
      if (request.url.startsWith(APP)) return app.handle(request);
      // The user reloads a page whose process was killed.
      return (await send(0, request.clone())) ?? this.handle(request);
    },
  };
}
