import { BROKER } from '../../support/broker.js';
import { createApp } from '../../support/own-login.js';

export const APP = `${BROKER}/app`;
const AUTHORIZE = `${BROKER}/connect/login`;

/** The operator's own login in the place of the model's provider. Its database's answers travel too. */
export function createAppAsProvider({ travel, send }) {
  let lastLoginAt = 0;
  // A new login counts only if its time is not in the past, and the model orders logins by that time.
  const authTime = () => (lastLoginAt = Math.max(lastLoginAt + 1, Math.floor(Date.now() / 1000)));
  const app = createApp(APP, { authTime, onRead: () => travel('from the app') });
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
