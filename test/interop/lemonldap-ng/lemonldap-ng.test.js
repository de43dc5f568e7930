import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { press } from '../../support/browser.js';
import { runScenario } from '../scenario/index.js';
import { renew, signIn } from '../support/host-page.js';
import { shows, submitLogin } from '../support/login-form.js';
import { stageProvider, through } from '../support/stage.js';
import { untilRecheckIsDue } from '../support/ways.js';
import { start } from './start.js';

// The accounts of its Demo back end.
const user = (name) => ({ name, password: name, sub: name });

const stage = stageProvider({
  folder: import.meta.dirname,
  start,
  issuerPath: '',
  users: [user('dwho'), user('rtyler')],
  logIn: (page, who) => submitLogin(page, 'user', who),
  // portalForceAuthnInterval is 5 s, counted in whole seconds.
  ignoresPromptLoginForMs: 6000,
  async logInAgain(page, who) {
    await press(page, 'form [type=submit]');
    await submitLogin(page, 'user', who);
  },
  keepsRefreshToken: true,
  userinfoPath: '/oauth2/userinfo',
  logoutPath: '/?logout=1',
  logOut: (page) => shows(page, /disconnected/),
});

runScenario(stage);

through('broker', stage, (openPage) => {
  test('a refresh token that it has forgotten gives no token, and then offers a sign-in', async () => {
    const { provider, sites } = stage;
    const logIn = (popup) => provider.logIn(popup, user('dwho'));
    const page = await openPage('code');
    expect(await signIn(page, {}, logIn)).toMatchObject({ sub: 'dwho' });

    // As when its purge removes them. It then says invalid_request, and not invalid_grant.
    const sessions = join(sites.folder, 'sessions');
    for (const file of readdirSync(sessions)) rmSync(join(sessions, file));
    await untilRecheckIsDue(provider);
    for (const code of ['provider_error', 'provider_error', 'login_required'])
      expect(await renew(page)).toMatchObject({ code });

    expect(await signIn(page, {}, logIn)).toMatchObject({ sub: 'dwho' });
    await untilRecheckIsDue(provider);
    expect(await renew(page)).toMatchObject({ sub: 'dwho' });
  });
});
