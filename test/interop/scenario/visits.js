import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { until } from '../../support/browser.js';
import { renew, signIn } from '../support/host-page.js';
import { untilRecheckIsDue } from '../support/ways.js';

const SIGNED_OUT = { code: 'login_required' };

/** What a user does on a page, whichever way serves it. `ownerOf` says whose an access token is. */
export function testVisits(stage, way, openPage, responseType, ownerOf) {
  const { provider } = stage;
  const [first, second] = provider.users;
  const as = (user) => (popup) => provider.logIn(popup, user);

  async function renewAtProvider(page) {
    if (way === 'broker') await untilRecheckIsDue(provider);
    return renew(page);
  }

  async function openSignedIn() {
    const page = await openPage(responseType);
    expect(await signIn(page, {}, as(first))).toMatchObject({ sub: first.sub });
    return page;
  }

  test('a login lasts through a reload and renewals, until signOut()', async () => {
    const page = await openPage(responseType);
    expect(await renew(page)).toMatchObject({ ...SIGNED_OUT, cookiesBlocked: true });
    expect(await signIn(page, {}, as(first))).toMatchObject({ sub: first.sub });
    await page.reload();
    const tokens = new Set();
    for (let count = 0; count < 3; count++) {
      const session = await renewAtProvider(page);
      expect(session).toMatchObject({ sub: first.sub });
      if (responseType === 'code') expect(await ownerOf(stage, session.token)).toBe(first.sub);
      tokens.add(session.idToken);
    }
    expect(tokens.size).toBe(3);

    await page.evaluate(() => window.client.signOut());
    await page.reload();
    expect(await renew(page)).toMatchObject(SIGNED_OUT);
    expect(await signIn(page)).toMatchObject({ sub: first.sub });
  });

  if (provider.ignoresPromptLogin) {
    test("signIn({ prompt: 'login' }) is ignored, and keeps the account", async () => {
      const page = await openSignedIn();
      expect(await signIn(page, { prompt: 'login' })).toMatchObject({ sub: first.sub });
    });
  } else {
    test("signIn({ prompt: 'login' }) changes the account", async () => {
      const page = await openSignedIn();
      await sleep(provider.ignoresPromptLoginForMs ?? 0);
      const asSecond = (popup) => (provider.logInAgain ?? provider.logIn)(popup, second);
      expect(await signIn(page, { prompt: 'login' }, asSecond)).toMatchObject({
        sub: second.sub,
      });
      await page.reload();
      expect(await renewAtProvider(page)).toMatchObject({ sub: second.sub });
    });
  }

  const outlivesLogout = way === 'broker' && provider.refreshTokenOutlivesLogout;
  test(`sign-out at the provider ${outlivesLogout ? 'does not end' : 'ends'} it`, async () => {
    const page = await openSignedIn();
    await provider.logOut(await stage.browser.open(stage.sites.id + provider.logoutPath));
    expect(await renewAtProvider(page)).toMatchObject(
      outlivesLogout ? { sub: first.sub } : SIGNED_OUT,
    );
    if (!outlivesLogout)
      expect(await signIn(page, {}, as(second))).toMatchObject({ sub: second.sub });
  });

  test('signOut({ everywhere }) ends the login at the provider, and comes back', async () => {
    const page = await openSignedIn();
    await page.evaluate(() => {
      window.hasNotLeft = true;
      void window.client.signOut({ everywhere: true, returnUrl: location.href });
    });
    await provider.confirmEndSession?.(page);
    await until(() => page.evaluate(() => window.client && !window.hasNotLeft));
    expect(await renew(page)).toMatchObject(SIGNED_OUT);
    expect(await signIn(page, {}, as(second))).toMatchObject({ sub: second.sub });
  });
}
