import { readFileSync } from 'node:fs';
import { decodeJwt, decodeProtectedHeader } from 'jose';
import { createMockProvider } from 'silent-token/mock';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { signInQuery, VERIFIER } from '../support/handoff.js';
import { membersOf, send } from '../support/http.js';

const RECORDING = JSON.parse(
  readFileSync(new URL('../fixtures/identityserver3-recording.json', import.meta.url), 'utf8'),
);
const PAGE = RECORDING['signed in'].origin;
const REFRESH = "disabled user's refresh";

const provider = createMockProvider({
  clients: { widget: { origins: [PAGE] }, code: { origins: [PAGE] } },
});
let server;
beforeAll(async () => (server = await provider.listen()));
afterAll(() => server.close());
beforeEach(() => {
  provider.reset();
  provider.setOriginalServer(true);
  provider.signIn({ sub: 'alice' });
});

/** Sends a recorded request to the mock. One was recorded at a server that is mounted under /core. */
function replay(name, form = { client_id: 'widget', action: 'sign-out' }) {
  const { request, origin } = RECORDING[name];
  const [method, path] = request.split(' ');
  return send(server.url + path.replace(/^\/core/, ''), {
    headers: origin ? { origin } : {},
    body: method === 'POST' ? `${new URLSearchParams(form)}` : undefined,
  });
}

/** Logs in as a client with a secret, and gives the form of a refresh. */
async function refreshForm() {
  const client = { client_id: 'code', redirect_uri: PAGE };
  const query = new URLSearchParams({
    ...client,
    response_type: 'code',
    code_challenge: new URLSearchParams(signInQuery('code', PAGE)).get('code_challenge'),
  });
  const { location } = (await send(`${server.url}/connect/authorize?${query}`)).headers;
  const redeemed = await replay(REFRESH, {
    ...client,
    client_secret: 'any',
    grant_type: 'authorization_code',
    code: new URL(location).searchParams.get('code'),
    code_verifier: VERIFIER,
  });
  const { refresh_token } = JSON.parse(redeemed.text);
  return { ...client, client_secret: 'any', grant_type: 'refresh_token', refresh_token };
}

/** A reply, less the headers that only carry it. */
function essenceOf({ status, headers }) {
  const carrying = /^(date|connection|keep-alive|content-length|transfer-encoding)$/;
  const kept = Object.entries(headers).filter(([name]) => !carrying.test(name));
  return { status, headers: Object.fromEntries(kept) };
}

test.each(Object.keys(RECORDING))(
  '%s: the status and the headers are as recorded',
  async (name) => {
    const form = name === REFRESH ? await refreshForm() : undefined;
    if (name === 'signed out' || name === REFRESH) provider.signOut();
    const recorded = RECORDING[name];
    const reply = await replay(name, form);
    expect(essenceOf(reply)).toEqual(essenceOf(recorded));
    if (recorded.status !== 200) expect(reply.text).toBe(recorded.body);
  },
);

test('the token and its reply have the recorded members', async () => {
  const shapeOf = (text) => {
    const { token, ...rest } = membersOf(text);
    const { alg, typ } = decodeProtectedHeader(token);
    const { aud, sub, nonce, idp, amr, ...varying } = decodeJwt(token);
    return { rest, alg, typ, aud, sub, nonce, idp, amr, others: Object.keys(varying).sort() };
  };
  expect(shapeOf((await replay('signed in')).text)).toEqual(shapeOf(RECORDING['signed in'].body));
});

test('discovery and the keys promise nothing that the recorded ones do not', async () => {
  const { issuer } = JSON.parse(RECORDING.discovery.body);
  const recorded = JSON.parse(RECORDING.discovery.body.replaceAll(issuer, server.url));
  for (const [name, value] of Object.entries(JSON.parse((await replay('discovery')).text)))
    expect([recorded[name]].flat(), name).toEqual(expect.arrayContaining([value].flat()));

  const [recordedKey] = JSON.parse(RECORDING.keys.body).keys;
  const [key] = JSON.parse((await replay('keys')).text).keys;
  expect(recordedKey).toMatchObject({ ...key, kid: expect.any(String), n: expect.any(String) });
});
