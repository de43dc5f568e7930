import {
  authorizationCodeGrant,
  buildAuthorizationUrl,
  fetchUserInfo,
  refreshTokenGrant,
  tokenRevocation,
  type TokenEndpointResponse,
  type TokenEndpointResponseHelpers,
} from 'openid-client';
import { nowInSeconds, parseObject } from '../../../../protocol/index.js';
import type { Observer } from '../../../shared/index.js';
import type { Access } from '../../config/access.js';
import type { ProviderSettings } from '../../config/provider-settings.js';
import { callbackUrlOf } from '../../config/urls.js';
import { hash } from '../../support/hash.js';
import { Outage } from '../../support/outage.js';
import { createWarn } from '../../support/warn.js';
import type { Answer, Identity, LoginReturn, Tokens } from '../identity.js';
import { createDiscovery, type Discovered } from './discovery.js';
import { namesSeveralApis, ofOneApi, REFRESH_NEEDS_SCOPE } from './entra.js';
import { credentialsFaultIn, outageIn, refusalIn, whyNoUserInfo } from './failures.js';
import { createRateLimit } from './rate-limit.js';
import { verifyIdToken } from './signatures.js';
import { createTransport, type Transport } from './transport.js';

/** The broker's side of OpenID Connect, with what `--check` needs beside an `Identity`. */
export interface Provider extends Pick<Identity, 'loginUrl' | 'refresh' | 'userInfo' | 'revoke'> {
  callbackUrl: string;
  redeem: (login: Omit<LoginReturn, 'call'> & { query: string }) => Promise<Answer>;
  transport: Transport;
  discover: () => Promise<Discovered>;
  /** The algorithm in the id_token of the latest login that this process has verified. */
  latestAlgorithm?: string;
}

function toTokens(
  reply: TokenEndpointResponse & TokenEndpointResponseHelpers,
  askedAt: number,
): Tokens {
  return {
    accessToken: reply.access_token,
    endsAt: reply.expires_in === undefined ? undefined : askedAt + Math.floor(reply.expires_in),
    scope: reply.scope,
    refreshToken: reply.refresh_token,
    idToken: reply.id_token,
    claims: reply.claims(),
  };
}

async function ask(
  settings: ProviderSettings,
  secret: string | null,
  grant: () => Promise<TokenEndpointResponse & TokenEndpointResponseHelpers>,
): Promise<Answer> {
  const askedAt = nowInSeconds();
  try {
    return toTokens(await grant(), askedAt);
  } catch (error) {
    return refusalIn(settings, error, secret);
  }
}

function asParams({ scopes, resources = [] }: Partial<Access>): URLSearchParams {
  const params = new URLSearchParams(resources.map((resource) => ['resource', resource]));
  if (scopes) params.set('scope', scopes.join(' '));
  return params;
}

export function createProvider(settings: ProviderSettings, observer: Observer): Provider {
  const send = createTransport(settings, observer);
  /** By refresh token on the wire: its successor, which openid-client drops with a reply that it refuses. */
  const successors = new Map<string, unknown>();
  /** The codes under way that the provider may have accepted. */
  const maybeSpent = new Set<unknown>();
  const transport: Transport = async (url, init) => {
    const form = init.body instanceof URLSearchParams ? init.body : undefined;
    const [code, used] = [form?.get('code'), form?.get('refresh_token')];
    if (code) maybeSpent.add(code);
    const response = await send(url, init);
    if (code && !response.ok) maybeSpent.delete(code);
    if (used && response.ok)
      successors.set(used, parseObject(await response.clone().text())?.refresh_token);
    return response;
  };
  const discover = createDiscovery(settings, transport);
  const limited = createRateLimit();
  const warn = createWarn(settings.log);
  const { pkce } = settings.provider;
  const callbackUrl = callbackUrlOf(settings);
  const nonceOf = (verifier: string): string => hash(`nonce ${verifier}`);

  async function refresh(refreshToken: string, part: Partial<Access>): Promise<Answer> {
    const { client } = await discover();
    try {
      return await ask(settings, refreshToken, () =>
        refreshTokenGrant(client, refreshToken, asParams(part)),
      );
    } catch (error) {
      const successor = successors.get(refreshToken);
      if (error instanceof Outage && typeof successor === 'string')
        error.details.successor = successor;
      throw error;
    } finally {
      successors.delete(refreshToken);
    }
  }

  const provider: Provider = {
    transport,
    discover,
    callbackUrl,

    async loginUrl(params, state, verifier) {
      const own = {
        state,
        nonce: nonceOf(verifier),
        redirect_uri: callbackUrl,
        ...(pkce && { code_challenge: hash(verifier), code_challenge_method: 'S256' }),
      };
      const all = new URLSearchParams([...params, ...Object.entries(own)]);
      return buildAuthorizationUrl((await discover()).client, all).href;
    },

    async redeem({ query, state, verifier, asked, wanted: { resources, scopes: wanted } }) {
      const { client, keys } = await discover();
      const checks = {
        expectedState: state,
        expectedNonce: nonceOf(verifier),
        // Without PKCE the nonce refuses a code from another login (RFC 9700 4.5.3.2).
        pkceCodeVerifier: pkce ? verifier : undefined,
      };
      const scopes = namesSeveralApis(asked.scopes) ? ofOneApi(asked.scopes, wanted) : undefined;
      const code = new URLSearchParams(query).get('code');
      const callback = new URL(`${callbackUrl}?${query}`);
      const answer = await ask(settings, code, () =>
        authorizationCodeGrant(client, callback, checks, asParams({ scopes, resources })),
      )
        .catch((outage: Outage) => {
          outage.details.codeUnspent =
            !maybeSpent.has(code) || outage.details.pauseMs !== undefined;
          // A code that the provider has accepted was good, whatever is wrong with the reply.
          outage.details.isBadCode &&= outage.details.codeUnspent;
          throw outage;
        })
        .finally(() => maybeSpent.delete(code));
      // Only here. On a refresh TLS has to do (Core 3.1.3.7, step 6), since a failure to load the
      // keys would lose the new refresh token.
      if ('idToken' in answer)
        provider.latestAlgorithm = await verifyIdToken(answer.idToken as string, keys);
      return answer;
    },

    refresh: (sub, refreshToken, scopes, part = {}) =>
      limited.refresh(sub, async () => {
        const answer = await refresh(refreshToken, part);
        const needsScope =
          !part.scopes && 'said' in answer && answer.said.includes(REFRESH_NEEDS_SCOPE);
        return needsScope ? refresh(refreshToken, { ...part, scopes: ofOneApi(scopes) }) : answer;
      }),

    async userInfo(accessToken, sub) {
      const { client } = await discover();
      if (!client.serverMetadata().userinfo_endpoint) return;
      return limited.userInfo(sub, () =>
        fetchUserInfo(client, accessToken, sub).catch((error: unknown) => {
          const outage = outageIn(error);
          if (outage) throw outage;
          warn(`The provider's userinfo is not used, because ${whyNoUserInfo(error)}.`);
          return undefined;
        }),
      );
    },

    async revoke(refreshToken) {
      const { client } = await discover();
      if (!client.serverMetadata().revocation_endpoint) return;
      await tokenRevocation(client, refreshToken, { token_type_hint: 'refresh_token' }).catch(
        (error: unknown) => {
          throw outageIn(error) ?? credentialsFaultIn(settings, error, refreshToken) ?? error;
        },
      );
    },
  };
  return provider;
}
