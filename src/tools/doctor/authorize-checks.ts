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

/** Whether the server could only guess that the provider wants a login. */
function isGuess(reply: Probe): boolean {
  return refusalIn(reply).includes(INFERRED_LOGIN_REQUIRED);
}

/** How the original server answers every failure. */
function isEmptyRefusal({ status, text }: Probe): boolean {
  return status === 403 && !text;
}

/** How sure a reply makes it that the client may use the response type. */
function confidenceOf(reply: Probe): number {
  if (!wantsLogin(reply)) return 0;
  return isGuess(reply) ? 1 : 2;
}

/** A silent request's response type, and the reply to it. */
interface Answer {
  responseType: string;
  reply: Probe;
}

/** Asks with the response type that was named, or else finds the one that the provider takes. */
async function askWithBestType(target: Target, endpoint: URL, codeOnly: boolean): Promise<Answer> {
  const responseType = target.responseType ?? (codeOnly ? 'code' : 'id_token');
  const reply = await askSilently(target, endpoint, responseType);
  if (!target.responseType && reply.status && confidenceOf(reply) < 2) {
    const withCode = await askSilently(target, endpoint, 'code');
    if (confidenceOf(withCode) > confidenceOf(reply))
      return { responseType: 'code', reply: withCode };
  }
  return { responseType, reply };
}

/** Why a reply shows no working JSON mode, and the fix. */
function findJsonModeFlaw(
  target: Target,
  endpoint: URL,
  reply: Probe,
  isBroker: boolean,
): [finding: string, fix: string] | undefined {
  const { origin } = target;
  const said = refusalIn(reply);
  if (isEmptyRefusal(reply) && isReadable(target, reply, true)) return;
  if (isEmptyRefusal(reply) && !isBroker) {
    return [
      `${endpoint.href} answered with an empty 403 that ${origin} cannot read. Most likely the origin is not listed: the original server for IdentityServer3 refuses one in this way`,
      `Allow ${origin} in that server's CORS policy, with credentials, and register it as a redirect URI. With any other server, look for a proxy that refuses the request.`,
    ];
  }
  if (!(reply.fields && reply.text.trimStart().startsWith('while(1);'))) {
    const finding = `${endpoint.href} ${reply.summary}, not in the JSON mode`;
    return [
      said ? `${finding} (${said})` : finding,
      isBroker
        ? 'Have your proxy or framework pass this path on to the broker, and its reply back unchanged.'
        : "Put the gateway or jsonResponseMode in front of the provider, with this endpoint's path as authorizePath.",
    ];
  }
  if (reply.status >= 500) {
    return [
      said,
      isBroker ? MEND_AT_BROKER : "Check that the provider is up, and the gateway's upstream.",
    ];
  }
}

function checkResponseType(
  target: Target,
  { responseType, reply }: Answer,
  codeOnly: boolean,
  report: Report,
): void {
  if (responseType === 'code' && isEmptyRefusal(reply)) {
    report(
      'fail',
      'response type',
      'the server answers as the original server for IdentityServer3 does, which refuses code',
      "Leave responseType at 'id_token'. For access tokens, use the broker: silent-token broker --help",
    );
  } else if (
    target.responseType ? codeOnly && responseType === 'id_token' : responseType === 'code'
  ) {
    report(
      target.responseType ? 'fail' : 'warn',
      'response type',
      'the provider gives this client code only, and pages ask for id_token by default',
      "Set responseType: 'code' in your pages, and give --response-type code here.",
    );
  }
}

/** Checks that both the server and the provider know the origin. `false` if one of them refuses. */
function checkRegistration(
  target: Target,
  { responseType, reply }: Answer,
  isBroker: boolean,
  report: Report,
): boolean {
  const { clientId, origin } = target;
  const said = refusalIn(reply);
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
    return false;
  }
  if (isEmptyRefusal(reply) || isGuess(reply)) {
    const finding =
      'the origin is listed, but this provider answers a missing login and an unknown redirect URI alike';
    report('warn', 'registration', finding, register);
    return true;
  }
  if (!wantsLogin(reply)) {
    report('fail', 'registration', said, isBroker ? MEND_AT_BROKER : register);
    return false;
  }
  report('pass', 'registration', `${origin} may ask for ${clientId}'s tokens with ${responseType}`);
  return true;
}

/** What a server that does not refuse the client has shown. */
export interface Admitted {
  responseType: string;
  /** Whether the server could only guess that the provider wants a login. */
  isGuess: boolean;
}

/** Checks the JSON mode, the response type and the origin's registration. */
export async function checkAuthorize(
  target: Target,
  endpoint: URL,
  metadata: Fields,
  report: Report,
): Promise<Admitted | undefined> {
  const isBroker = !!metadata.silent_token_broker;
  const offered = metadata.response_types_supported;
  const codeOnly =
    Array.isArray(offered) && offered.includes('code') && !offered.includes('id_token');
  const answer = await askWithBestType(target, endpoint, codeOnly);

  const flaw = findJsonModeFlaw(target, endpoint, answer.reply, isBroker);
  if (flaw) return void report('fail', 'JSON mode', ...flaw);
  report('pass', 'JSON mode', endpoint.href);
  checkResponseType(target, answer, codeOnly, report);
  if (checkRegistration(target, answer, isBroker, report))
    return { responseType: answer.responseType, isGuess: isGuess(answer.reply) };
}
