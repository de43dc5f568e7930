import { createMockProvider } from 'silent-token/mock';
import { expect, onTestFinished, test } from 'vitest';
import { cookieHeader } from '../support/handoff.js';
import { membersOf, send } from '../support/http.js';

async function start(options) {
  const provider = createMockProvider(options);
  const { url, close } = await provider.listen();
  onTestFinished(close);
  const ask = (headers) =>
    send(
      `${url}/connect/authorize?client_id=app&response_type=id_token&response_mode=json&nonce=n`,
      {
        headers: { origin: 'http://localhost:3000', ...headers },
      },
    );
  return { provider, url, ask };
}

test('the login page sets a cookie that the JSON mode honours, until sign-out', async () => {
  const { provider, url, ask } = await start();
  expect(provider.authority).toBe(url);
  expect((await send(`${url}/login`)).text).toContain('<form');
  const cookie = cookieHeader(
    (await send(`${url}/login`, { body: 'name=Ada' })).headers['set-cookie'],
  );
  expect([(await ask({ cookie })).status, (await ask()).status]).toEqual([200, 403]);
  await send(`${url}/connect/endsession`, { headers: { cookie } });
  expect(membersOf((await ask({ cookie })).text).error).toBe('login_required');
});

test('admits loopback origins by default, and with clients only those', async () => {
  const [open, strict] = [
    await start(),
    await start({ clients: { app: { origins: ['https://a.test'] } } }),
  ];
  for (const { provider } of [open, strict]) provider.signIn();
  const replies = [
    open.ask(),
    open.ask({ origin: 'https://a.test' }),
    strict.ask(),
    strict.ask({ origin: 'https://a.test' }),
  ];
  expect((await Promise.all(replies)).map(({ status }) => status)).toEqual([200, 403, 403, 200]);
});

test('is steered over HTTP, but not by a page from the web', async () => {
  const { url, ask } = await start();
  for (const headers of [{ origin: 'https://other.test' }, { host: 'other.test' }]) {
    expect((await send(`${url}/mock/signIn`, { body: '[]', headers })).status).toBe(403);
  }
  expect((await ask()).status).toBe(403);
  await send(`${url}/mock/signIn`, { body: '[{"sub":"ada"}]' });
  expect((await ask()).status).toBe(200);
  expect((await send(`${url}/mock/setFault`, { body: '["typo"]' })).status).toBe(400);
  expect(JSON.parse((await send(`${url}/mock/requests`)).text).requests).toHaveLength(2);
});
