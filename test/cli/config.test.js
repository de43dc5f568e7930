import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { listen, send } from '../support/http.js';
import { CLI, runCli, SECRET, startNode, withFile } from '../support/process.js';

const STORED = readFileSync(new URL('../fixtures/gateway-config-v1.json', import.meta.url), 'utf8');
const WINDOWS = `\ufeff${STORED.replaceAll('\n', '\r\n')}`;
const changed = (fields) => JSON.stringify({ ...JSON.parse(STORED), ...fields });

const check = (contents, secret = SECRET) =>
  withFile(contents, (file) =>
    runCli(['gateway', '--config', file, '--check'], { SILENT_TOKEN_SECRET: secret }),
  );

test.each([
  ['as stored with format version 1', STORED],
  ['with a byte-order mark and CRLF', WINDOWS],
  ['in UTF-16', Buffer.from(WINDOWS, 'utf16le')],
  ['in big-endian UTF-16', Buffer.from(WINDOWS, 'utf16le').swap16()],
  [
    'with comments and final commas',
    STORED.replace('{', '// Ours\n{ /* "a": 1 */').replace('"info"', '"info",'),
  ],
  ['with a port as text', changed({ listen: { port: '8400' } })],
])('a config loads %s', async (_, contents) => {
  expect(await check(contents)).toEqual({
    code: 0,
    output: expect.stringContaining('is a valid config'),
  });
});

test.each([
  [changed({ upstream: undefined }), 'upstream is missing'],
  [changed({ upstream: 'localhost:8080' }), 'upstream must be an origin such as'],
  [changed({ publicUrl: 'http://id.example.com' }), 'publicUrl must be an https URL'],
  [changed({ authorisePath: '/a' }), 'authorisePath is not a field. Use: publicUrl'],
  [changed({ tokenPath: 'token' }), 'tokenPath must be a path that begins with "/"'],
  [changed({ listen: { port: 70_000 } }), 'listen.port must be a whole number from 0 to 65535'],
  [
    changed({ clients: { a: { origins: 'https://a.test' } } }),
    'clients.a.origins must be an array',
  ],
  [
    changed({ clients: { a: { origins: ['https://a.test', '*'] } } }),
    'clients.a.origins[1] must be one exact origin',
  ],
  ['{\n"a": 1\n"b": 2}', 'not valid JSON on line 3'],
  [changed({ clients: [{ origins: ['https://a.test'] }] }), 'clients must be an object'],
  [changed({ listen: [] }), 'listen must be an object'],
  [
    changed({ realms: [{ clients: { a: { origins: ['*'] } } }] }),
    'realms[0].clients.a.origins[0] must be',
  ],
  [
    changed({ realms: [{ authorizePath: '/a' }, { authorizePath: '/b' }] }),
    'Two have /connect/silent',
  ],
  [Buffer.from(changed({ clients: { é: { origins: [] } } }), 'latin1'), 'Save it as UTF-8'],
])('a bad config names the field and the fix (%#)', async (contents, message) => {
  expect(await check(contents)).toEqual({ code: 2, output: expect.stringContaining(message) });
});

test.each(['', 'too-short'])(
  'the secret %j is refused by its name, and not quoted',
  async (secret) => {
    const { code, output } = await check(STORED, secret);
    expect([code, output]).toEqual([
      2,
      expect.stringContaining('SILENT_TOKEN_SECRET must be 32 characters'),
    ]);
    expect(output).not.toContain('too-short');
  },
);

test.each([
  [['--help'], 0, 'gateway'],
  [['--version'], 0, '0.4.0'],
  [['gateway', '--help'], 0, 'publicUrl'],
  [['broker', '--help'], 0, 'SILENT_TOKEN_CLIENT_SECRET'],
  [['doctor', '-h'], 0, '--authority'],
  [['mock', '--help'], 0, '--port'],
  [[], 2, 'Usage'],
  [['constructor'], 2, 'no command'],
  [['gateway'], 2, '--config is required'],
  [['gateway', '--config', 'missing.json'], 2, 'cannot be read'],
  [['mock', '--port', 'x'], 2, '--port must be'],
  [['mock', '--origin', '*'], 2, '--origin'],
  [['doctor', '--nope'], 2, '--nope'],
])('silent-token %j exits with %i', async (args, code, text) => {
  expect(await runCli(args)).toEqual({ code, output: expect.stringContaining(text) });
});

test('a port that is taken is reported', async () => {
  const { port, close } = await listen();
  onTestFinished(close);
  expect(await runCli(['mock', '--port', `${port}`])).toEqual({
    code: 1,
    output: expect.stringContaining('in use'),
  });
});

test('silent-token mock follows its flags, and stops cleanly', async () => {
  const flags = '--port 0 --user ada --lifetime 42 --client-id app --origin https://a.test';
  const mock = startNode([CLI, 'mock', ...flags.split(' ')]);
  onTestFinished(mock.stop);
  const [url] = await mock.printed(/http:\S+/);
  const query = 'client_id=app&response_type=id_token&response_mode=json&nonce=n';
  expect(
    (await send(`${url}/connect/authorize?${query}`, { headers: { origin: 'https://a.test' } }))
      .text,
  ).toContain('"lifetime":42');
  expect(await mock.stop()).toBe(0);
});
