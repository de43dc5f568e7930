import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { bundle } from './support/bundle.js';
import { figure, heading } from './support/report.js';

const PEERS = {
  'keycloak-js': 'default',
  'oidc-client-ts': 'UserManager',
  '@auth0/auth0-spa-js': 'createAuth0Client',
  '@azure/msal-browser': 'PublicClientApplication',
};

const read = (path) => readFileSync(new URL(path, import.meta.url));
const gzipped = (code) => gzipSync(code, { level: 9 }).length;
const sizeOf = async (names, from) => gzipped(await bundle(`export { ${names} } from '${from}';`));

export async function measureSize() {
  heading('Size in bytes, minified and gzipped');
  figure('silent-token.min.js', gzipped(read('../dist/silent-token.min.js')));
  figure('silent-token.button.min.js', gzipped(read('../dist/silent-token.button.min.js')));
  figure('embed.js', gzipped(read('../.cache/embed.js')));
  figure('import { createClient }', await sizeOf('createClient', 'silent-token'));
  figure('  of which jose', await sizeOf('jwtVerify, base64url', 'jose'));
  for (const [name, member] of Object.entries(PEERS)) {
    const { version } = JSON.parse(read(`node_modules/${name}/package.json`));
    figure(`${name} ${version}`, await sizeOf(member, name));
  }
}
