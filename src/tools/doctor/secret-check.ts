import { parseSecureUrl, randomValue, refusesClient, type Fields } from '../../protocol/index.js';
import { probe, type Report, type Target } from './probe.js';

/** Redeems a made-up code as a page would. A provider checks the client before it checks the code. */
export async function checkNoSecretIsNeeded(
  target: Target,
  metadata: Fields,
  report: Report,
): Promise<void> {
  const tokenUrl = parseSecureUrl(metadata.token_endpoint);
  if (!tokenUrl) return;
  const { clientId, origin } = target;
  const body = new URLSearchParams({
    grant_type: 'authorization_code',
    client_id: clientId,
    code: randomValue(),
    code_verifier: randomValue(),
    redirect_uri: origin,
  });
  const { status, fields } = await probe(target, tokenUrl, { method: 'POST', body });
  if (!refusesClient(status, fields)) return;
  report(
    'fail',
    'client secret',
    `the provider redeems no code for ${clientId} without a secret, which a page cannot keep`,
    `Make ${clientId} a public client. If the provider has none, use the broker: silent-token broker --help`,
  );
}
