import { expect, test } from 'vitest';
import { claimsForApi } from '../support/api-token.js';
import { renew, signIn } from '../support/host-page.js';
import { ownerOf } from '../support/userinfo.js';
import { untilRecheckIsDue } from '../support/ways.js';

const refreshesIn = ({ seen }) =>
  seen.filter(({ form }) => form.get('grant_type') === 'refresh_token');

/** Signs one user in on the sites of two customers. The second takes a click, and no password. */
async function signInOnBoth({ provider }, openPage, secondOptions) {
  const [user] = provider.users;
  const first = await openPage('code');
  const sessions = [await signIn(first, {}, (popup) => provider.logIn(popup, user))];
  const second = await openPage('code', { clientId: 'site-b', ...secondOptions }, 'otherPage');
  sessions.push(await signIn(second));
  expect(sessions).toMatchObject([{ sub: user.sub }, { sub: user.sub }]);
  return { pages: [first, second], sessions, sub: user.sub };
}

/** Renews on each page in turn, and makes sure that the provider was asked and agreed. */
async function renewAfterCheck(stage, pages) {
  const before = refreshesIn(stage).length;
  await untilRecheckIsDue(stage.provider);
  const sessions = [];
  for (const page of pages) sessions.push(await renew(page));
  const statuses = refreshesIn(stage).map(({ status }) => status);
  expect(new Set(statuses.slice(before))).toEqual(new Set([200]));
  return sessions;
}

/** The broker's tokens for the operator's API, of which the provider knows nothing. */
export function testCustomers(stage, openPage) {
  test('two customers with different scopes share a browser, before and after a check', async () => {
    const { pages, sessions, sub } = await signInOnBoth(stage, openPage, {
      scope: 'comments:read',
    });
    const claimsIn = (all) => Promise.all(all.map(({ token }) => claimsForApi(stage, token)));
    const expected = [
      { sub, client_id: 'site-a', scope: 'comments:read comments:write' },
      { sub, client_id: 'site-b', scope: 'comments:read' },
    ];
    expect(await claimsIn(sessions)).toMatchObject(expected);
    for (let round = 0; round < 2; round++)
      expect(await claimsIn(await renewAfterCheck(stage, pages))).toMatchObject(expected);

    const sent = stage.seen
      .filter(({ host }) => host === new URL(stage.sites.id).host)
      .map(({ path, form }) => `${path} ${form}`);
    expect(sent.some((request) => request.includes('scope=openid'))).toBe(true);
    expect(sent.filter((request) => /comments|api\.widget/.test(request)).length).toBe(0);
  });
}

/** The provider's own tokens, where neither a check nor one customer's renewal may end another's. */
export function testSeparateGrants(stage, openPage) {
  test("two customers each keep a token of the provider's through a check", async () => {
    const { pages, sessions, sub } = await signInOnBoth(stage, openPage);
    const ownersOf = (all) => Promise.all(all.map(({ token }) => ownerOf(stage, token)));
    expect(new Set(sessions.map(({ token }) => token)).size).toBe(2);
    expect(await ownersOf(sessions)).toEqual([sub, sub]);

    const renewed = await renewAfterCheck(stage, pages);
    expect(await ownersOf([...sessions, ...renewed])).toEqual([sub, sub, sub, sub]);
  });
}
