import { gunzipSync, gzipSync } from 'node:zlib';
import { toNodeMiddleware } from 'silent-token/server';
import { expect, onTestFinished, test, vi } from 'vitest';
import { A, setUpBroker } from '../support/broker.js';
import { listen, send } from '../support/http.js';

const GZIP = { 'accept-encoding': 'br, GZIP' };
/** On a busy machine, making RSA keys can outlast a request's deadline. */
const QUICK_KEYS = { signing: { algorithm: 'ES256' } };
const pathFor = (id) => `/embed.js?client_id=${encodeURIComponent(id)}`;
const listing = (ids) => Object.fromEntries(ids.map((id) => [id, { origins: [A] }]));

async function mounted(ids) {
  const { broker } = setUpBroker({ ...QUICK_KEYS, clients: listing(ids) });
  const mount = toNodeMiddleware(broker().fetch);
  const server = await listen((request, response) => mount(request, response));
  onTestFinished(server.close);
  return (id, headers, method = 'GET') => send(server.url + pathFor(id), { headers, method });
}

test('fetch leaves compressing to its host, which may drop Content-Encoding', async () => {
  const response = await setUpBroker(QUICK_KEYS).call(pathFor('widget'), { headers: GZIP });
  expect(response.headers.has('content-encoding')).toBe(false);
  expect(await response.text()).toContain('"clientId":"widget"');
});

test("Node's adapter sends each client its own script, nearly as small as gzip can make it", async () => {
  const ids = ['a', 'b', 'café</script>', 'long'.repeat(40)];
  const get = await mounted(ids);
  const tags = new Set();
  for (const id of ids) {
    const [plain, gzipped] = [await get(id), await get(id, GZIP)];
    expect(gzipped.headers['content-encoding']).toBe('gzip');
    expect(gunzipSync(gzipped.bytes).toString()).toBe(plain.text);
    expect(JSON.parse(/\}\)\((\{"authority".*)\);\n$/.exec(plain.text)[1]).clientId).toBe(id);
    expect(gzipped.bytes.length).toBeLessThan(gzipSync(plain.text).length * 1.02);
    tags.add(plain.headers.etag).add(gzipped.headers.etag);
  }
  expect(tags.size).toBe(ids.length);
});

test('a refusal of gzip, a known ETag and HEAD get no gzipped body', async () => {
  const get = await mounted(['a']);
  const plain = await get('a', { 'accept-encoding': 'gzip;q=0' });
  expect(plain.text).toContain('"clientId":"a"');
  const known = await get('a', { ...GZIP, 'if-none-match': plain.headers.etag });
  expect([known.status, known.headers['content-encoding']]).toEqual([304, undefined]);
  expect(await get('a', GZIP, 'HEAD')).toMatchObject({ status: 200, text: '' });
});

test('many clients in turn have nothing compressed anew', async () => {
  const ids = Array.from({ length: 100 }, (_, index) => `customer-${index}`);
  const get = await mounted(ids);
  await get(ids[0], GZIP);
  const deflate = vi.spyOn(process.getBuiltinModule('node:zlib'), 'deflateRawSync');
  for (const id of ids)
    expect(gunzipSync((await get(id, GZIP)).bytes).toString()).toContain(`"clientId":"${id}"`);
  expect(deflate).not.toHaveBeenCalled();
});
