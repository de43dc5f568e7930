import { expect, test } from 'vitest';
import { CONFIG, makeFolder } from '../support/broker.js';
import { CLIENT_SECRET, runCli, SECRET, withFile } from '../support/process.js';
import { deploy } from '../support/broker-processes.js';

const ADMIN_SECRET = 'a'.repeat(32);
const AS_OPERATOR = { authorization: `Bearer ${ADMIN_SECRET}` };

async function deployWithAdmin() {
  const deployment = await deploy(makeFolder(), { admin: { port: 0 } });
  const server = await deployment.start({}, { SILENT_TOKEN_ADMIN_SECRET: `${ADMIN_SECRET}\n` });
  const [, port] = await server.printed(/"port":(\d+),"msg":"serving admin"/);
  const admin = (method, path, headers = AS_OPERATOR) =>
    fetch(`http://127.0.0.1:${port}${path}`, { method, headers });
  return { ...deployment, server, admin };
}

test("the operator's calls work on their own port, across a reload, and each is logged", async () => {
  const { signIn, server, admin } = await deployWithAdmin();
  const sub = 'auth0|ü/1';
  const user = `/users/${encodeURIComponent(sub)}`;
  const browser = await signIn(sub);
  const keys = async () => (await fetch(`${server.url}/.well-known/jwks`)).text();
  const sessions = async () => (await (await admin('GET', user)).json()).sessions.length;
  await server.reload({});

  const before = await keys();
  expect((await admin('POST', '/keys/replace')).status).toBe(200);
  expect([(await keys()) === before, (await browser.ask()).claims.sub, await sessions()]).toEqual([
    false,
    sub,
    1,
  ]);
  expect((await admin('POST', `${user}/sign-out/`)).status).toBe(200);
  expect([(await browser.ask()).error, await sessions()]).toEqual(['login_required', 0]);
  await browser.load().signIn();
  const forget = async (path) => (await admin('DELETE', path)).json();
  expect(await forget(user.toUpperCase())).toEqual({ sessions: 0, sites: 0 });
  expect([await forget(user), (await browser.ask()).error]).toEqual([
    { sessions: 1, sites: 0 },
    'login_required',
  ]);

  expect(await server.stop()).toBe(0);
  for (const call of ['keys.replace', 'users.get', 'users.signOut', 'users.forget'])
    expect(server.output).toContain(call);
  expect(server.output).toContain('A sub must match exactly');
  for (const kept of [ADMIN_SECRET, sub]) expect(server.output).not.toContain(kept);
});

test('nothing happens without the secret, on the public port, or by a wrong request', async () => {
  const { signIn, server, admin } = await deployWithAdmin();
  const alice = await signIn('alice');
  const replies = await Promise.all([
    ...['', 'Bearer', `Bearer ${SECRET}`, `Bearer ${ADMIN_SECRET}a`, `Basic ${ADMIN_SECRET}`].map(
      (authorization) => admin('DELETE', '/users/alice', { authorization }),
    ),
    fetch(`${server.url}/users/alice`, { method: 'DELETE', headers: AS_OPERATOR }),
    admin('DELETE', '/users'),
    admin('GET', '/users/alice/sign-out'),
    admin('DELETE', '/users/%E0%A4'),
    admin('GET', '/users/alice', { authorization: `bearer  ${ADMIN_SECRET}` }),
  ]);
  expect(replies.map(({ status }) => status)).toEqual([
    401, 401, 401, 401, 401, 404, 404, 405, 400, 200,
  ]);
  expect((await alice.ask()).claims.sub).toBe('alice');
});

test.each([undefined, 'short', SECRET])('admin with the secret %s is refused', async (secret) => {
  const { code, output } = await withFile(JSON.stringify({ ...CONFIG, admin: {} }), (file) =>
    runCli(['broker', '--config', file, '--check', '--offline'], {
      SILENT_TOKEN_SECRET: SECRET,
      SILENT_TOKEN_CLIENT_SECRET: CLIENT_SECRET,
      SILENT_TOKEN_ADMIN_SECRET: secret,
    }),
  );
  expect([code, output]).toEqual([2, expect.stringContaining('SILENT_TOKEN_ADMIN_SECRET')]);
});
