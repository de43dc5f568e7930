import { checkAuthorize } from './authorize-checks.js';
import { checkBrokerLogin } from './broker-checks.js';
import { checkEmbed } from './embed-check.js';
import { checkHandoff } from './handoff-check.js';
import { checkProxyHeaders } from './header-checks.js';
import { checkMetadata } from './metadata-checks.js';
import { checkRedirects } from './redirect-check.js';
import { checkNoSecretIsNeeded } from './secret-check.js';
import type { Report, Target } from './probe.js';

export type { Report, Target };

/** Checks a deployment from outside. `false` if it could not get past discovery. */
export async function examine(target: Target, report: Report): Promise<boolean> {
  const discovered = await checkMetadata(target, report);
  if (!discovered) return false;
  const [endpoint, metadata] = discovered;
  const jsonUrl = target.authorizationEndpoint ?? endpoint;
  const admitted = await checkAuthorize(target, jsonUrl, metadata, report);
  if (metadata.silent_token_broker) {
    await checkBrokerLogin(target, jsonUrl, report);
    await checkProxyHeaders(target, report);
  } else {
    if (admitted?.isGuess)
      await checkRedirects({ ...target, responseType: admitted.responseType }, endpoint, report);
    if (admitted?.responseType === 'code') await checkNoSecretIsNeeded(target, metadata, report);
    await checkHandoff(target, jsonUrl, report);
  }
  await checkEmbed(target, endpoint, !!metadata.silent_token_broker, report);
  return true;
}
