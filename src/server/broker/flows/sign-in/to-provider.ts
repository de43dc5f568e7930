import { DEMANDING_PARAMS, randomValue } from '../../../../protocol/index.js';
import type { NeedsLogin, Visit } from '../../../shared/index.js';
import type { Access } from '../../config/access.js';
import { passOnParams } from '../../config/login-params.js';
import type { Settings } from '../../config/settings.js';
import type { Grant } from '../../records/sessions/grant.js';
import { scopesIn } from '../../support/text.js';
import type { Context } from '../context.js';
import { needsOwnGrant, type TokenRequest } from '../token/request.js';
import { writeMemo, type Memo } from './memo.js';

/** What other sites have got must fit into the attempt's cookie. Beyond this they keep their own grants. */
const MAX_INHERITED_LENGTH = 600;

function unite(...all: Access[]): Access {
  return {
    scopes: [...new Set(all.flatMap(({ scopes }) => scopes))],
    resources: [...new Set(all.flatMap(({ resources }) => resources))],
  };
}

/** What a session's login asks for: the operator's scopes, the page's, and what other sites have got. */
export function sharedAccess(
  settings: Settings,
  request: TokenRequest,
  grants: Grant[] = [],
): Access {
  const operators = { scopes: ['openid', ...scopesIn(settings.provider.scope)], resources: [] };
  const before = unite(...grants.filter(({ owner }) => !owner));
  const inherited = {
    scopes: before.scopes.filter((scope) => settings.listedScopes.has(scope)),
    resources: before.resources.filter((resource) => settings.resources.has(resource)),
  };
  return unite(
    operators,
    ...(needsOwnGrant(settings, request) ? [] : [request.atProvider]),
    ...(JSON.stringify(inherited).length > MAX_INHERITED_LENGTH ? [] : [inherited]),
  );
}

/** What the login for a client's own grant asks for. */
export function ownAccess({ provider }: Settings, { atProvider }: TokenRequest): Access {
  const offline = scopesIn(provider.scope).filter((scope) => scope === 'offline_access');
  return unite(atProvider, { scopes: offline, resources: [] });
}

/** Sends the user to the provider. */
export async function toProvider(
  { settings, identity }: Pick<Context, 'settings' | 'identity'>,
  { attempt, loginId }: Visit,
  memo: Omit<Memo, 'verifier'> & { asked: Access },
): Promise<NeedsLogin> {
  const params = new URLSearchParams(settings.provider.params);
  params.set('scope', memo.asked.scopes.join(' '));
  for (const resource of memo.asked.resources) params.append('resource', resource);
  // The session's own login has met the page's demands, so one for a client's grant does not ask again.
  const fromPage = new URLSearchParams(attempt.query);
  if (memo.forSession) for (const name of DEMANDING_PARAMS) fromPage.delete(name);
  passOnParams(settings.provider, fromPage, params);
  const prompt = memo.forSession && attempt.prompt !== 'consent' ? undefined : attempt.prompt;
  if (prompt)
    params.set('prompt', [...new Set([prompt, ...scopesIn(params.get('prompt'))])].join(' '));

  const verifier = randomValue();
  return {
    loginUrl: await identity.loginUrl(params, loginId, verifier),
    memo: writeMemo({ ...memo, verifier }),
  };
}
