import {
  INFERRED_LOGIN_REQUIRED,
  isInteractionError,
  randomValue,
  s256,
  type Fields,
} from '../../protocol/index.js';
import { isReadable, probe, refusalIn, type Probe, type Report, type Target } from './probe.js';

const MEND_AT_BROKER = 'Mend what the broker names; its log may say more.';

export async function silentUrl(target: Target, endpoint: URL, responseType: string): Promise<URL> {
  const url = new URL(endpoint);
  const params = {
    client_id: target.clientId,
    response_type: responseType,
    scope: 'openid',
    response_mode: 'json',
    nonce: randomValue(),
    prompt: 'none',
    ...(responseType === 'code' && {
      state: randomValue(),
      code_challenge: await s256(randomValue()),
      code_challenge_method: 'S256',
    }),
  };
  for (const [name, value] of Object.entries(params)) url.searchParams.set(name, value);
  return url;
}

async function askSilently(target: Target, endpoint: URL, responseType: string): Promise<Probe> {
  return probe(target, await silentUrl(target, endpoint, responseType), { redirect: 'manual' });
}

/** With no cookie sent, a deployment in good order answers that the user must log in. */
function wantsLogin({ status, fields }: Probe): boolean {
  return status === 200 || isInteractionError(fields?.error);
}

/**
 * Checks the JSON mode, and the origin's registration on both of its locks. Gives the response type
 * if the server could only guess that the provider wants a login.
 */
export async function checkAuthorize(
  target: Target,
  endpoint: URL,
  metadata: Fields,
  report: Report,
): Promise<string | void> {
  const { clientId, origin } = target;
  const offered = metadata.response_types_supported;
  const codeOnly =
    Array.isArray(offered) && offered.includes('code') && !offered.includes('id_token');
  let responseType = target.responseType ?? (codeOnly ? 'code' : 'id_token');
  let reply = await askSilently(target, endpoint, responseType);
  if (!target.responseType && reply.status && !wantsLogin(reply)) {
    const withCode = await askSilently(target, endpoint, 'code');
    if (wantsLogin(withCode)) [reply, responseType] = [withCode, 'code'];
  }

  const said = refusalIn(reply);
  const isBroker = !!metadata.silent_token_broker;
  const original = reply.status === 403 && !reply.text && isReadable(target, reply, true);
  if (!original && !(reply.fields && reply.text.trimStart().startsWith('while(1);'))) {
    const fix = isBroker
      ? 'Have your proxy or framework pass this path on to the broker, and its reply back unchanged.'
      : "Put the gateway or jsonResponseMode in front of the provider, with this endpoint's path as authorizePath.";
    const finding = `${endpoint.href} ${reply.summary}, not in the JSON mode`;
    return report('fail', 'JSON mode', said ? `${finding} (${said})` : finding, fix);
  }
  if (reply.status >= 500) {
    const fix = isBroker
      ? MEND_AT_BROKER
      : "Check that the provider is up, and the gateway's upstream.";
    return report('fail', 'JSON mode', said, fix);
  }
  report('pass', 'JSON mode', endpoint.href);

  if (target.responseType ? codeOnly && responseType === 'id_token' : responseType === 'code') {
    const fix = "Set responseType: 'code' in your pages, and give --response-type code here.";
    report(
      target.responseType ? 'fail' : 'warn',
      'response type',
      'the provider gives this client code only, and pages ask for id_token by default',
      fix,
    );
  }

  const register = `At the provider, make ${clientId} a public client that may use ${responseType}, with ${origin} (no final slash) as a redirect URI.`;
  if (!isReadable(target, reply, true)) {
    const refused = `the server does not let ${origin} ask for ${clientId}`;
    const toList = isBroker
      ? `The broker needs a valid entry for ${clientId}, with "${origin}" among its origins.`
      : `Add "${origin}" to clients.${clientId}.origins, and reload the server.`;
    // Only an origin that has been admitted is told to log in.
    if (wantsLogin(reply))
      report('fail', 'registration', refused, "Let the server's CORS headers through unchanged.");
    else report('fail', 'registration', said ? `${refused} (${said})` : refused, toList);
  } else if (original || said.includes(INFERRED_LOGIN_REQUIRED)) {
    const finding =
      'the origin is listed, but this provider answers a missing login and an unknown redirect URI alike';
    report('warn', 'registration', finding, register);
    if (!original) return responseType;
  } else if (wantsLogin(reply)) {
    report(
      'pass',
      'registration',
      `${origin} may ask for ${clientId}'s tokens with ${responseType}`,
    );
  } else {
    report('fail', 'registration', said, isBroker ? MEND_AT_BROKER : register);
  }
}
