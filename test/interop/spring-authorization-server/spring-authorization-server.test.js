import { expect, test } from 'vitest';
import { press } from '../../support/browser.js';
import { runScenario } from '../scenario/index.js';
import { renew } from '../support/host-page.js';
import { shows, submitLogin } from '../support/login-form.js';
import { stageProvider, through } from '../support/stage.js';
import { start } from './start.js';

const user = (name) => ({ name, password: `${name}-password`, sub: name });

const stage = stageProvider({
  folder: import.meta.dirname,
  start,
  issuerPath: '',
  responseTypes: ['code'],
  users: [user('alice'), user('bob')],
  logIn: (page, who) => submitLogin(page, 'username', who),
  ignoresPromptLogin: true,
  refreshTokenOutlivesLogout: true,
  userinfoPath: '/userinfo',
  logoutPath: '/logout',
  async logOut(page) {
    await press(page, '[type=submit]');
    await shows(page, /You have been signed out/);
  },
});

runScenario(stage);

through('gateway', stage, (openPage) => {
  test('id_token, which it does not have, gives no token', async () => {
    expect(await renew(await openPage('id_token'))).toMatchObject({ code: 'login_required' });
  });
});
