import { expect, test } from 'vitest';
import { press } from '../../support/browser.js';
import { runScenario } from '../scenario/index.js';
import { claimsForApi } from '../support/api-token.js';
import { renew, signIn } from '../support/host-page.js';
import { shows, submitLogin } from '../support/login-form.js';
import { stageProvider, through } from '../support/stage.js';
import { untilRecheckIsDue } from '../support/ways.js';
import { setRole } from './admin.js';
import { start } from './start.js';

const user = (name) => ({ name, password: `${name}-password`, sub: `${name}-id` });
const logIn = (page, who) => submitLogin(page, 'username', who);

const stage = stageProvider({
  folder: import.meta.dirname,
  start,
  issuerPath: '/realms/customers',
  users: [user('alice'), user('bob')],
  logIn,
  async logInAgain(page, who) {
    // It asks for the same user's password, with a button to start afresh.
    await press(page, '#reset-login');
    await logIn(page, who);
  },
  // It puts these into every access token of its own, asked for or not.
  defaultScopes: ['profile', 'email'],
  userinfoPath: '/realms/customers/protocol/openid-connect/userinfo',
  logoutPath: '/realms/customers/protocol/openid-connect/logout',
  async logOut(page) {
    await press(page, '#kc-logout');
    await shows(page, /You are logged out/);
  },
});

runScenario(stage);

through('gateway', stage, (openPage) => {
  test('two realms serve one site under one client id, and share no login', async () => {
    const staffRealm = `${stage.sites.id}/realms/staff`;
    const customers = await openPage('code');
    await signIn(customers, {}, (popup) => logIn(popup, user('alice')));
    const staff = await openPage('code', { authority: staffRealm });
    expect(await renew(staff)).toMatchObject({ code: 'login_required' });

    await signIn(staff, {}, (popup) => logIn(popup, user('carol')));
    expect(await renew(staff)).toMatchObject({ sub: 'carol-id', iss: staffRealm });
    expect(await renew(customers)).toMatchObject({ sub: 'alice-id' });

    await staff.evaluate(() => window.client.signOut());
    expect(await renew(staff)).toMatchObject({ code: 'login_required' });
    expect(await renew(customers)).toMatchObject({ sub: 'alice-id' });
  });
});

through('broker with a shared grant', stage, (openPage) => {
  test('its own access token is withheld from a page that leaves out the default scopes', async () => {
    const page = await openPage('code');
    await signIn(page, {}, (popup) => logIn(popup, user('alice')));
    const narrow = await openPage('code', { scope: 'openid' });
    expect(await renew(narrow)).toMatchObject({ oauthError: 'invalid_scope' });
    expect(await renew(page)).toMatchObject({ sub: 'alice-id' });
  });
});

through('broker', stage, (openPage) => {
  test('a role that is taken away leaves the token at the next check', async () => {
    const rolesIn = async ({ token }) => (await claimsForApi(stage, token)).roles;
    await setRole(stage, 'alice-id', 'moderator', true);
    const page = await openPage('code');
    const before = await rolesIn(await signIn(page, {}, (popup) => logIn(popup, user('alice'))));
    expect(before).toContain('moderator');
    await untilRecheckIsDue(stage.provider);
    expect(await rolesIn(await renew(page))).toContain('moderator');

    await setRole(stage, 'alice-id', 'moderator', false);
    await untilRecheckIsDue(stage.provider);
    const after = await rolesIn(await renew(page));
    expect(after.toSorted()).toEqual(before.filter((role) => role !== 'moderator').toSorted());
  });

  test('back-channel logout ends the session with no refresh', async () => {
    const { provider, sites, browser, seen } = stage;
    const page = await openPage('id_token');
    expect(await signIn(page, {}, (popup) => logIn(popup, user('alice')))).toMatchObject({
      sub: 'alice-id',
    });
    await provider.logOut(await browser.open(sites.id + provider.logoutPath));
    await expect
      .poll(() => seen.filter(({ path }) => path === '/backchannel-logout'))
      .toMatchObject([{ method: 'POST', status: 200 }]);

    seen.length = 0;
    expect(await renew(page)).toMatchObject({ code: 'login_required' });
    expect(seen.filter(({ form }) => form.has('refresh_token'))).toEqual([]);
  });
});
