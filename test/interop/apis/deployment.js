import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createMockProvider } from 'silent-token/mock';
import { startBrowser } from '../../support/browser.js';
import { freePort } from '../../support/free-port.js';
import { listen } from '../../support/http.js';
import { startBroker } from '../../support/process.js';
import { hostPage, signIn } from '../support/host-page.js';

export const API = 'https://api.widget.example';
export const OTHER_API = 'https://other.widget.example';

/** The documented config on loopback, and a second API that has the same scopes and claims. */
function configFor(publicUrl, issuer, site) {
  const config = JSON.parse(
    readFileSync(join(import.meta.dirname, 'broker.json'), 'utf8')
      .replace('https://auth.widget.example', publicUrl)
      .replace('https://id.example.com', issuer)
      .replace(/https:\/\/site-.\.example/g, site),
  );
  config.apis[OTHER_API] = config.apis[API];
  config.clients.other = { ...config.clients['site-a'], resources: [OTHER_API] };
  return config;
}

/** The built broker before the mock, and for each of `users` a page on which that user is signed in. */
export async function startDeployment(algorithm, users) {
  const provider = createMockProvider();
  const identity = await provider.listen();
  const port = await freePort();
  const issuer = `http://127.0.0.1:${port}`;
  const site = await listen(hostPage({ authority: issuer, clientId: 'site-a' }));
  const store = mkdtempSync(join(tmpdir(), 'silent-token-store-'));
  const broker = await startBroker({
    ...configFor(issuer, identity.url, site.url),
    signing: { algorithm },
    listen: { host: '127.0.0.1', port },
    store,
  });
  const chromium = await startBrowser('chromium', { cookies: 'allowed' });

  const pages = {};
  for (const user of users) {
    const page = await (await chromium.browser.createBrowserContext()).newPage();
    await page.goto(site.url);
    provider.signIn(user);
    await signIn(page);
    pages[user.sub] = page;
  }

  return {
    issuer,
    /** A user's `{ token, idToken }` for a client with these options. */
    tokensOf: (sub, options) =>
      pages[sub].evaluate(
        async (given) => {
          const client = SilentToken.createClient(given);
          const { token, idToken } = await client.getSession({ forceRefresh: true });
          client.dispose();
          return { token, idToken };
        },
        { authority: issuer, responseType: 'code', ...options },
      ),
    /** Calls from a page, so a reply arrives only if the API's CORS headers allow it. */
    call: (method, url, token) =>
      pages[users[0].sub].evaluate(
        async (target, init) => {
          const response = await fetch(target, init);
          return { status: response.status, text: await response.text() };
        },
        url,
        { method, headers: token ? { authorization: `Bearer ${token}` } : {} },
      ),
    async stop() {
      await chromium.close();
      await Promise.all([broker.stop(), site.close(), identity.close()]);
      rmSync(store, { recursive: true });
    },
  };
}
