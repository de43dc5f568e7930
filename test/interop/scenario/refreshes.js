import { expect, test } from 'vitest';
import { renew, signIn } from '../support/host-page.js';
import { ownerOf } from '../support/userinfo.js';
import { untilRecheckIsDue } from '../support/ways.js';

/** The broker's own refreshes must end nothing that a page needs. */
export function testRefreshes(stage, openPage) {
  const { provider } = stage;
  const [user] = provider.users;

  test("an access token that is handed out after another page's recheck works", async () => {
    const page = await openPage('code');
    await signIn(page, {}, (popup) => provider.logIn(popup, user));
    await untilRecheckIsDue(provider);
    expect(await renew(await openPage('id_token'))).toMatchObject({ sub: user.sub });
    expect(await ownerOf(stage, (await renew(page)).token)).toBe(user.sub);
  });

  test('tabs that renew at once do not end the grant', async () => {
    const page = await openPage('code');
    await signIn(page, {}, (popup) => provider.logIn(popup, user));
    const tabs = [page, await openPage('code'), await openPage('id_token')];
    for (let round = 0; round < 3; round++) {
      await untilRecheckIsDue(provider);
      expect(await Promise.all(tabs.map(renew))).toMatchObject(tabs.map(() => ({ sub: user.sub })));
    }
    const refreshes = stage.seen.filter(({ form }) => form.get('grant_type') === 'refresh_token');
    expect(refreshes.length).toBeGreaterThanOrEqual(3);
    expect(refreshes.filter(({ status }) => status !== 200)).toEqual([]);
    const used = new Set(refreshes.map(({ form }) => form.get('refresh_token')));
    expect(used.size).toBe(provider.keepsRefreshToken ? 1 : refreshes.length);
  });
}
