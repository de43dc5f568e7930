import { getDomain } from 'tldts';
import { signInPathOf } from '../../protocol/index.js';
import { probe, type Report, type Target } from './probe.js';

/** The scheme and the registrable domain, which is what browsers compare (HTML 7.1.1.1). */
function siteOf({ protocol, hostname }: URL): string {
  return `${protocol}//${getDomain(hostname, { allowPrivateDomains: true }) ?? hostname}`;
}

/** Checks whether the origin needs the hand-off, and if so whether it has it. */
export async function checkHandoff(target: Target, endpoint: URL, report: Report): Promise<void> {
  if (siteOf(new URL(target.origin)) === siteOf(endpoint)) {
    return report('pass', 'hand-off', 'not needed: the origin is on the same site as the provider');
  }
  const url = endpoint.origin + signInPathOf(endpoint.pathname);
  // A sign-out with no cookie changes nothing, and its reply says whether the hand-off is on.
  const body = new URLSearchParams({ client_id: target.clientId, action: 'sign-out' });
  const { fields } = await probe(target, url, { method: 'POST', body, redirect: 'manual' });
  const needed = 'the origin is on another site, so it needs the hand-off';
  if (fields?.handoff === true) return report('pass', 'hand-off', `${needed}, which is on`);
  report(
    'fail',
    'hand-off',
    `${needed}, which is off for it: browsers that block third-party cookies get no token`,
    `List the origin, set "handoff" and SILENT_TOKEN_SECRET, and register ${url} as a redirect URI.`,
  );
}
