import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { listen } from '../../support/http.js';
import { makeCertificate } from '../../support/tls.js';

/** Four separate sites, and the address that stands for each in the config files. */
const SITES = {
  id: { host: 'id.test', example: 'https://id.example.com' },
  broker: { host: 'broker.test', example: 'https://auth.widget.example' },
  page: { host: 'site-a.test', example: 'https://site-a.example' },
  otherPage: { host: 'site-b.test', example: 'https://site-b.example' },
};

export const HOSTS = Object.values(SITES).map(({ host }) => host);

/** The https sites on one port of loopback. `handlers[name]` answers for each. */
export async function startSites() {
  const { cert, key, spkiHash } = await makeCertificate(HOSTS);
  const names = Object.keys(SITES);
  const handlers = {};
  const server = await listen(
    undefined,
    createServer({ cert, key, keepAliveTimeout: 120_000 }, (request, response) => {
      const { hostname } = new URL(`https://${request.headers.host}`);
      const handler = handlers[names.find((name) => SITES[name].host === hostname)];
      if (handler) handler(request, response);
      else response.writeHead(503).end();
    }),
  );
  const origins = Object.fromEntries(
    names.map((name) => [name, `https://${SITES[name].host}:${server.port}`]),
  );
  const folder = mkdtempSync(join(tmpdir(), 'silent-token-providers-'));
  const write = (name, contents) => {
    writeFileSync(join(folder, name), contents);
    return join(folder, name);
  };

  return {
    ...origins,
    handlers,
    spkiHash,
    /** For this run's files. It is removed by `close()`. */
    folder,
    write,
    certificateFile: write('sites.pem', cert),
    /** A config file's text, with this run's addresses in place of the examples. */
    localize: (file) =>
      names.reduce(
        (text, name) => text.replaceAll(SITES[name].example, origins[name]),
        readFileSync(file, 'utf8'),
      ),
    async close() {
      await server.close();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
