import { deployBroker } from '../../test/support/broker-deployment.js';
import { startBrowser } from '../../test/support/browser.js';
import { startDeployment } from '../../test/support/sites.js';
import { logInAtProvider } from '../../test/support/user.js';

const API = 'https://api.widget.test';

/** The cheapest callback page that oidc-client-ts accepts: it loads no script. */
export const CALLBACK = `<script>parent.postMessage({ source: 'oidc-client', url: location.href, keepOpen: false }, location.origin)</script>`;

export function servePages(pages) {
  return (_, response, { pathname }) =>
    response
      .writeHead(200, {
        'content-type': pathname.endsWith('.js') ? 'text/javascript' : 'text/html',
      })
      .end(pages[pathname]);
}

/**
 * A gateway and a broker that both list the page `gateway.a`, and Chromium with third-party cookies
 * allowed, as an iframe needs them. The user has logged in at the gateway's provider.
 */
export async function startStage(browserOptions) {
  const gateway = await startDeployment({ extraRedirectPaths: ['/callback'] });
  const client = { origins: [gateway.a] };
  const broker = await deployBroker({
    apis: { [API]: { scopes: ['comments'] } },
    clients: { widget: client, other: client, 'with-api': { ...client, resources: [API] } },
  });
  const browser = await startBrowser('chromium', {
    cookies: 'allowed',
    spkiHash: `${gateway.spkiHash},${broker.spkiHash}`,
    ...browserOptions,
  });
  await logInAtProvider(browser, gateway, 'alice');
  const close = () => Promise.all([browser.close(), gateway.close(), broker.close()]);
  return { gateway, broker, browser, close };
}
