import { press, until } from '../../support/browser.js';
import { runScenario } from '../scenario/index.js';
import { submitLogin } from '../support/login-form.js';
import { stageProvider } from '../support/stage.js';
import { start } from './start.js';

const user = (name, sub) => ({ name, password: `${name}-password`, sub });

const stage = stageProvider({
  folder: import.meta.dirname,
  start,
  issuerPath: '/o',
  clientIds: { id_token: 'widget-implicit' },
  users: [user('alice', '1'), user('bob', '2')],
  logIn: (page, who) => submitLogin(page, 'username', who),
  userinfoPath: '/o/userinfo/',
  confirmEndSession: (page) => press(page, '[name=allow]'),
  logoutPath: '/o/logout/',
  async logOut(page) {
    await press(page, '[name=allow]');
    await until(() => !page.url().includes('/o/logout/'));
  },
});

runScenario(stage);
