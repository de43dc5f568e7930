import { describe, expect, test, vi } from 'vitest';
import { A, B, outcome, pass, setUpBroker, useFakeDate } from '../support/broker.js';
import { beginSignIn, mapStore, redeem, setUpCustomers, submit } from '../support/customers.js';
import { who } from '../support/simulated-browser.js';

vi.setConfig({ testTimeout: 300_000 });
useFakeDate();

async function allow(browser, site, clientId) {
  const page = await beginSignIn(browser, site, {}, clientId);
  return redeem(browser, await submit(browser, page, { answer: 'allow' }), site, clientId);
}

describe("a user's consents", () => {
  const longScopes = Array.from({ length: 50 }, (_, index) => `scope-${index}-`.padEnd(150, 'x'));

  async function giveConsents(count, scopes) {
    const world = setUpCustomers({
      store: mapStore(),
      signing: { algorithm: 'ES256' },
      apis: { 'https://api.widget.test': { scopes } },
    });
    const resources = ['https://api.widget.test'];
    world.find = (id) => ({ origins: [`https://${id}.test`], scopes, resources });
    for (let index = 0; index < count; index++) {
      const id = `customer-${index}`;
      expect(await allow(world.alice, `https://${id}.test`, id), id).toBe('ok');
    }
    const { sites } = await world.broker().users.get('alice');
    return { ...world, clientIds: sites.map(({ clientId }) => clientId) };
  }

  test('make room by the oldest when there are 500, and the log says so', async () => {
    const { clientIds, logs } = await giveConsents(501, ['x'.repeat(300)]);
    expect([clientIds.length, clientIds.at(-1)]).toEqual([500, 'customer-1']);
    expect(logs.filter((line) => line.includes('consents'))).toEqual([
      expect.stringMatching(/500 consents.*customer-0 /),
    ]);
  });

  test('make room sooner if they are very long', async () => {
    const { clientIds, alice } = await giveConsents(110, longScopes);
    expect(clientIds).not.toContain('customer-0');
    const last = 'customer-109';
    expect(await outcome(alice, { client_id: last }, `https://${last}.test`)).toBe('alice');
  });
});

describe("a user's claims", () => {
  const ofSize = (kilobytes) => ({ groups: ['g'.repeat(kilobytes * 1000)] });

  test('may grow to 100 kB', async () => {
    const { alice, provider, logs } = setUpBroker();
    await alice.load().signIn();
    provider.claims = ofSize(100);
    pass(300);
    expect([await outcome(alice), logs]).toEqual(['alice', []]);
  });

  test('are refused past the limit at a check, and the session works once they have shrunk', async () => {
    const { alice, provider, logs } = setUpBroker();
    await alice.load().signIn();
    provider.claims = ofSize(400);
    pass(300);
    const tooLarge = expect.stringMatching(/over 512 KiB.*fewer claims/);
    expect([await alice.ask(), logs]).toEqual([
      { status: 502, error: 'server_error', error_description: tooLarge, iss: expect.any(String) },
      [tooLarge],
    ]);
    provider.claims = {};
    expect([await outcome(alice), provider.grants[0].ended]).toEqual(['alice', undefined]);
  });

  test('are refused past the limit at a login, whose grant is revoked', async () => {
    const { alice, provider } = setUpBroker({ habits: { claims: ofSize(400) } });
    await expect(alice.load().signIn()).rejects.toThrow(/over 512 KiB/);
    expect(provider.grants[0].ended).toBe('revoked');
  });

  test('are refused at a login that would take the session past the limit, which keeps working', async () => {
    const { alice } = setUpBroker({ habits: { claims: ofSize(200) } });
    await alice.load().signIn();
    await expect(alice.load(B, { scope: 'orders' }).signIn()).rejects.toThrow(/over 512 KiB/);
    expect(await who(alice.load(A).getSession())).toBe('alice');
  });
});

describe("a session's sites", () => {
  const siteOf = (index) => `https://site-${index}.test`;

  test('may be 200, and the next signs out the oldest, which the log says', async () => {
    const world = setUpCustomers({ store: mapStore(), signing: { algorithm: 'ES256' } });
    const { alice, logs } = world;
    world.find = (id) => ({ origins: [siteOf(id)], consent: false });
    const signIn = async (index) =>
      redeem(
        alice,
        await beginSignIn(alice, siteOf(index), {}, `${index}`),
        siteOf(index),
        `${index}`,
      );
    const on = (index) => outcome(alice, { client_id: `${index}` }, siteOf(index));
    for (let index = 0; index < 200; index++) await signIn(index);
    expect([await on(0), logs]).toEqual(['alice', []]);
    pass(61);
    await signIn(200);
    expect([await on(0), await on(1), await on(200)]).toEqual(['login_required', 'alice', 'alice']);
    expect(logs).toEqual([expect.stringMatching(/200 sites.*https:\/\/site-0\.test/)]);
  });

  test("are not pushed out by one client's pattern", async () => {
    const { alice, customers } = setUpCustomers({ store: mapStore() });
    customers.set('shop', { consent: false, origins: ['https://*.preview.site-b.test'] });
    await allow(alice, A, 'widget');
    for (let index = 0; index < 205; index++) {
      const site = `https://pr-${index}.preview.site-b.test`;
      await redeem(alice, await beginSignIn(alice, site, {}, 'shop'), site, 'shop');
    }
    expect(await outcome(alice)).toBe('alice');
  });
});
