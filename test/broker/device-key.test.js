import { createHash } from 'node:crypto';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { expect, test } from 'vitest';
import { A, B, BROKER, pass, setUpBroker, useFakeDate } from '../support/broker.js';
import { postedBy, signInQuery, VERIFIER } from '../support/handoff.js';
import { membersOf } from '../support/http.js';
import { who } from '../support/simulated-browser.js';

useFakeDate();
const QUERY = 'client_id=widget&response_type=id_token&nonce=n';

/** A handle as a page gets it, and a page's way of asking with it. */
async function withHandle() {
  const { alice, call } = setUpBroker({ policy: 'none' });
  const post = async (path, fields, origin = A, headers) =>
    membersOf(
      await (
        await call(path, {
          method: 'POST',
          headers: { origin, ...headers },
          body: new URLSearchParams(fields),
        })
      ).text(),
    );
  const { ticket } = postedBy(
    (await alice.navigate(`${BROKER}/connect/authorize/silent-token?${signInQuery('widget', A)}`))
      .html,
  );
  const { handle } = await post('/connect/authorize/silent-token', {
    client_id: 'widget',
    ticket,
    code_verifier: VERIFIER,
  });
  const own = await generateKeyPair('ES256');

  const prove = async ({ request = QUERY, pair = own, header, ...claims } = {}) =>
    new SignJWT({
      iat: Math.floor(Date.now() / 1000),
      jti: crypto.randomUUID(),
      req: createHash('sha256').update(`${handle} ${request}`).digest('base64url'),
      ...claims,
    })
      .setProtectedHeader({
        alg: 'ES256',
        typ: 'silent-token-proof+jwt',
        jwk: await exportJWK(pair.publicKey),
        ...header,
      })
      .sign(pair.privateKey);
  const ask = (proof, query = QUERY, origin = A) =>
    post(`/connect/authorize?${query}`, { handle, proof }, origin).then(
      ({ error }) => error ?? 'token',
    );
  return { alice, call, handle, own, post, prove, ask };
}

test('a handle works with a fresh proof of its own key, and with nothing less', async () => {
  const { prove, ask, own } = await withHandle();
  const first = await prove();
  expect(await ask(first)).toBe('token');
  const stranger = await generateKeyPair('ES256');
  const now = Math.floor(Date.now() / 1000);
  const proofs = {
    none: '',
    replayed: first,
    'of another key': await prove({ pair: stranger }),
    'naming our key, by another': await prove({
      pair: stranger,
      header: { jwk: await exportJWK(own.publicKey) },
    }),
    'for another request': await prove({ request: `${QUERY}&scope=profile` }),
    old: await prove({ iat: now - 61 }),
    early: await prove({ iat: now + 61 }),
    'with no id': await prove({ jti: undefined }),
    'of another type': await prove({ header: { typ: 'JWT' } }),
  };
  for (const [name, proof] of Object.entries(proofs))
    expect(await ask(proof), name).toBe('invalid_proof');
  pass(3600);
  expect(await ask(await prove())).toBe('token');
});

test('a proof that comes five times at once works once', async () => {
  const { prove, ask } = await withHandle();
  const proof = await prove();
  const outcomes = await Promise.all(Array.from({ length: 5 }, () => ask(proof)));
  expect(outcomes.filter((outcome) => outcome === 'token')).toHaveLength(1);
});

test('it is useless to another origin or client, and as a cookie', async () => {
  const { call, handle, prove, ask } = await withHandle();
  const other = QUERY.replace('widget', 'other');
  expect([
    await ask(await prove(), QUERY, B),
    await ask(await prove({ request: other }), other),
  ]).toEqual(['login_required', 'login_required']);
  const signedOut = await call('/connect/authorize/silent-token', {
    method: 'POST',
    headers: { origin: A },
    body: 'client_id=widget&action=sign-out',
  });
  const name = signedOut.headers
    .getSetCookie()
    .find((header) => header.includes('.handle='))
    .split('=')[0];
  const asCookie = await call(`/connect/authorize?${QUERY}`, {
    headers: { origin: A, cookie: `${name}=${handle}` },
  });
  expect([asCookie.status, await ask(await prove())]).toEqual([403, 'token']);
});

test('a handle that no key has claimed ends after a minute', async () => {
  const { prove, ask } = await withHandle();
  pass(60);
  expect(await ask(await prove())).toBe('login_required');
});

test('a sign-out revokes it, and needs its key too', async () => {
  const { handle, post, prove, ask } = await withHandle();
  await ask(await prove());
  const signOut = async (proof) =>
    post('/connect/authorize/silent-token', {
      client_id: 'widget',
      action: 'sign-out',
      handle,
      proof,
    });
  expect([(await signOut(await prove())).error, await ask(await prove())]).toEqual([
    'invalid_proof',
    'token',
  ]);
  await signOut(await prove({ request: 'sign-out' }));
  expect(await ask(await prove())).toBe('login_required');
});

test('with no storage the page keeps it in memory, for both response types, whatever its clock says', async () => {
  const { alice, seen } = setUpBroker({ policy: 'none' });
  const client = alice.load(A, { responseType: 'code' });
  expect(await who(client.signIn())).toBe('alice');
  const trips = async () => (
    (seen.length = 0),
    await client.getToken({ forceRefresh: true }),
    seen.length
  );
  expect(await trips()).toBe(1);
  client.tab.window.Date = Object.assign(
    function (...args) {
      return new Date(...args);
    },
    { now: () => Date.now() + 86_400_000, parse: Date.parse },
  );
  expect([await trips(), await trips()]).toEqual([2, 1]);
  expect(await who(alice.load().getSession())).toBe('login_required');
});

test('storage that never answers is no sign-out, and does not hang a call', async () => {
  const { tab } = setUpBroker({ policy: 'none' }).alice.load();
  const client = tab.createClient({ authority: BROKER, clientId: 'widget', timeoutMs: 4000 });
  tab.window.indexedDB = {
    databases: () => new Promise(() => {}),
    open: () => ({}),
    deleteDatabase: () => ({}),
  };
  expect([
    await who(client.getSession()),
    await who(client.signIn()),
    await client.signOut(),
  ]).toEqual(['timeout', 'alice', undefined]);
});

test('a sign-out that failed can be tried again with the key, and a blip does not waste a login', async () => {
  const { alice, seen } = setUpBroker({ policy: 'none' });
  const client = alice.load();
  const { window } = client.tab;
  const failOnce = (fits) => {
    window.fetch = (url, init) =>
      fits(url, `${init.body}`)
        ? ((window.fetch = client.tab.fetch), Promise.reject(new TypeError()))
        : client.tab.fetch(url, init);
  };
  failOnce((url) => url.includes('response_mode=json'));
  expect([await who(client.signIn()), await who(client.getSession())]).toEqual([
    'network_error',
    'alice',
  ]);

  window.fetch = () => Promise.reject(new TypeError());
  await expect(client.signOut()).rejects.toMatchObject({ code: 'network_error' });
  const sent = [];
  window.fetch = (url, init) => (sent.push(init.body.has('proof')), client.tab.fetch(url, init));
  await client.signOut();
  expect([sent, seen.at(-1)]).toEqual([[true], expect.stringContaining('"remembered":true')]);
});

test('with deviceKey off, such a browser fails clearly', async () => {
  const { alice } = setUpBroker({ policy: 'none', deviceKey: false });
  await expect(alice.load().signIn()).rejects.toThrow('partitioned cookie');
});
