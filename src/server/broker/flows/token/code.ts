import { decodeText, nowInSeconds, randomValue } from '../../../../protocol/index.js';
import {
  isOutage,
  isRefused,
  jsonReply,
  note,
  readBody,
  refuse,
  withRetryAfter,
  type Call,
  type Outcome,
  type PageRequest,
  type Reply,
} from '../../../shared/index.js';
import { warnIfInFuture } from '../../support/clocks.js';
import { hash } from '../../support/hash.js';
import { Outage } from '../../support/outage.js';
import type { Cause } from '../../support/patience.js';
import { subjectOf } from '../../support/subject.js';
import type { Context } from '../context.js';
import type { Authenticated } from '../credentials/find.js';
import { authorizePage } from './authorize.js';
import { CODE_FORMAT_VERSION } from './code-format.js';
import { tokenReply } from './issue.js';
import { readTokenRequest, type TokenRequest } from './request.js';

type Needs = Pick<
  Context,
  | 'settings'
  | 'warn'
  | 'observer'
  | 'clients'
  | 'identity'
  | 'sessions'
  | 'consents'
  | 'keys'
  | 'locks'
  | 'once'
  | 'codes'
  | 'failedRefreshes'
  | 'refreshes'
  | 'patience'
>;

const CODE_SECONDS = 60;
/** Longer than a code lasts on a process whose clock is behind. */
const REMEMBER_SECONDS = 4 * CODE_SECONDS;

const LOOKUP_IS_LATE: Cause = () => new Outage('lookup', 503, "The broker's clientLookup is slow.");

export function makeCode(
  { codes }: Pick<Context, 'codes'>,
  { id, handle }: Authenticated,
  { clientId, origin, params }: PageRequest,
  { scopes, resources }: TokenRequest,
): Promise<string> {
  const [challenge, nonce] = [params.get('code_challenge') ?? '', params.get('nonce') ?? undefined];
  const exp = nowInSeconds() + CODE_SECONDS;
  return codes.encrypt(
    { id, handle, clientId, origin, scopes, resources, challenge, nonce, jti: randomValue(), exp },
    CODE_FORMAT_VERSION,
  );
}

/** RFC 6749 4.1.3, RFC 7636 4.6 and RFC 8707 2.2 */
export async function redeemCode(context: Needs, call: Call): Promise<Outcome> {
  if (call.method !== 'POST') return refuse(405, 'invalid_request', 'The method must be POST.');
  const form = new URLSearchParams(decodeText((await readBody(call.body, Infinity)) as Uint8Array));
  if (form.get('grant_type') !== 'authorization_code') return refuse(400, 'unsupported_grant_type');

  const invalid = refuse(
    400,
    'invalid_grant',
    'The code is used, over 60 s old, or not for this request.',
  );
  const decrypted = await context.codes.decrypt(form.get('code') ?? '');
  if (typeof decrypted !== 'object' || decrypted.version !== CODE_FORMAT_VERSION) return invalid;
  const code = decrypted.claims;
  warnIfInFuture(context.warn, Number(code.exp) - CODE_SECONDS);
  const fits =
    form.get('client_id') === code.clientId &&
    form.get('redirect_uri') === code.origin &&
    hash(form.get('code_verifier') ?? '') === code.challenge;
  if (!fits) return invalid;
  const client = await context.patience.waitFor(
    LOOKUP_IS_LATE,
    Promise.resolve(context.clients.find(code.clientId, call)),
  );
  if (isOutage(client)) return client;
  if (!client || isRefused(client) || !client.hasOrigin(code.origin)) return invalid;
  if (
    form
      .getAll('resource')
      .some((resource) => !code.resources.includes(context.settings.apis.spell(resource)))
  ) {
    return refuse(400, 'invalid_target', 'The code is for other resources.');
  }

  const found = await context.sessions.read(code.id);
  if (!found || !(await context.once.spend('code', code.jti, REMEMBER_SECONDS))) return invalid;
  note(call, { client: client.id, origin: code.origin, ...subjectOf(context.settings, found) });
  // Read again, since the client may have lost a scope.
  const asked = new URLSearchParams([
    ['response_type', 'code'],
    ['scope', code.scopes.join(' ')],
    ...code.resources.map((resource) => ['resource', resource]),
  ]);
  const request = readTokenRequest(context.settings, client, asked);
  if (isRefused(request)) return request;
  const authorized = await authorizePage(context, { ...found, handle: code.handle }, code, request);
  return isRefused(authorized)
    ? invalid
    : { granted: await tokenReply(context, authorized, request, code.nonce) };
}

export function tokenEndpointReply(outcome: Outcome): Reply {
  if (!isRefused(outcome))
    return {
      ...jsonReply(200, outcome.granted),
      about: { outcome: outcome.recordedAs ?? 'granted' },
    };
  const { status, refused, fault, retryAfterSeconds } = outcome;
  return {
    ...withRetryAfter(jsonReply(status, refused), retryAfterSeconds),
    about: { outcome: refused.error, reason: refused.error_description, fault },
  };
}
