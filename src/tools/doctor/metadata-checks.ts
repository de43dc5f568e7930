import {
  DISCOVERY_PATH,
  parseSecureUrl,
  withoutFinalSlash,
  type Fields,
} from '../../protocol/index.js';
import { checkKeys } from './key-checks.js';
import { isReadable, probe, type Probe, type Report, type Target } from './probe.js';

const MAX_CLOCK_DIFFERENCE_SECONDS = 60;

/** Checks discovery, issuer, keys, their CORS and the clock. Returns the authorize endpoint, and all of discovery. */
export async function checkMetadata(
  target: Target,
  report: Report,
): Promise<[URL, Fields] | undefined> {
  const url = target.authority + DISCOVERY_PATH;
  const discovery = await probe(target, url);
  const { issuer, authorization_endpoint, jwks_uri, token_endpoint } = discovery.fields ?? {};
  if (discovery.status !== 200 || typeof issuer !== 'string') {
    const finding = `${url} ${discovery.summary}${discovery.status === 200 ? ', but no document' : ''}`;
    return void report('fail', 'discovery', finding, fixForDiscovery(discovery));
  }
  const [authorizeUrl, keysUrl, tokenUrl] = [authorization_endpoint, jwks_uri, token_endpoint].map(
    parseSecureUrl,
  );
  if (!authorizeUrl || !keysUrl) {
    const fix = 'Make the provider trust X-Forwarded-Proto, or set its public URL.';
    return void report('fail', 'discovery', 'authorization_endpoint or jwks_uri is not https', fix);
  }
  report('pass', 'discovery', url);

  if (withoutFinalSlash(issuer) === withoutFinalSlash(target.issuer)) {
    report('pass', 'issuer', issuer);
  } else {
    const fix =
      "Correct the provider's issuer, or give it to the client as issuer and here as --issuer.";
    report('fail', 'issuer', `it is ${issuer}, not ${target.issuer}`, fix);
  }

  const keys = await probe(target, keysUrl);
  await checkKeys(keysUrl, keys, report);

  const replies = new Map([['discovery', discovery]]);
  if (keys.status) replies.set('keys', keys);
  if (tokenUrl && target.responseType !== 'id_token') {
    const body = new URLSearchParams({ client_id: target.clientId });
    replies.set('the token endpoint', await probe(target, tokenUrl, { method: 'POST', body }));
  }
  checkCors(target, replies, report);
  checkClock(discovery, report);
  return [authorizeUrl, discovery.fields ?? {}];
}

function fixForDiscovery({ status, summary }: Probe): string {
  if (/CERT|VERIFY/.test(summary)) {
    return 'Serve a valid certificate with its chain. For a private authority, set NODE_EXTRA_CA_CERTS.';
  }
  if (!status) return 'Check the host name and the port, and that the server is running.';
  if (status >= 500)
    return "Check that the gateway and the provider are running, and the gateway's upstream.";
  return "Give --authority the provider's base URL, with its path if it has one.";
}

function checkCors(target: Target, replies: Map<string, Probe>, report: Report): void {
  const sameOrigin = new URL(target.authority).origin === target.origin;
  const closed = [...replies].filter(([, reply]) => !sameOrigin && !isReadable(target, reply));
  if (!closed.length) {
    return report('pass', 'CORS', `${target.origin} can read ${[...replies.keys()].join(', ')}`);
  }
  const names = closed.map(([name]) => name);
  // Only the code flow uses the token endpoint.
  const harmless = !target.responseType && names.join() === 'the token endpoint';
  report(
    harmless ? 'warn' : 'fail',
    'CORS',
    `${target.origin} cannot read ${names.join(', ')}${harmless ? ", which responseType 'code' needs" : ''}`,
    replies.get('discovery')?.fields?.silent_token_broker
      ? 'The broker must know this client, with this origin. The registration check gives its reason.'
      : "List the origin in the gateway's clients, and check its tokenPath and jwksPath. With the middleware, mount endpointCors. At IdentityServer3, add it to AllowedCorsOrigins.",
  );
}

function checkClock({ headers }: Probe, report: Report): void {
  // A cache on the way keeps the Date, and says how old it is.
  const serverTime = Date.parse(headers.get('date') ?? '') + Number(headers.get('age')) * 1000;
  const seconds = Math.round(Math.abs(serverTime - Date.now()) / 1000);
  if (Number.isNaN(seconds)) {
    return report('warn', 'clock', 'the server sends no Date', 'Let the Date header through.');
  }
  const finding = `the server and this machine are ${seconds} s apart`;
  if (seconds <= MAX_CLOCK_DIFFERENCE_SECONDS) report('pass', 'clock', finding);
  else report('fail', 'clock', finding, 'Synchronise the clock that is wrong, with NTP.');
}
