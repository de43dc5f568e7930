import * as v from 'valibot';
import {
  byName,
  CLIENT_FIELDS,
  fields,
  flag,
  MAX_AGE_SECONDS,
  MAX_TIMEOUT_MS,
  SERVICE_FIELDS,
  text,
  texts,
  wholeNumber,
} from '../config/index.js';
import { parseUrl } from '../../protocol/index.js';

function isBareOrigin(value: string): boolean {
  const url = parseUrl(value);
  return !!url && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/`;
}

const HANDOFF = fields({
  cookies: texts('_session'),
  maxAgeSeconds: v.optional(wholeNumber(1, MAX_AGE_SECONDS)),
  persistent: v.optional(flag),
});

/** What a realm may override. The defaults are the middleware's. */
const REALM_FIELDS = {
  authorizePath: v.optional(text('/connect/authorize')),
  tokenPath: v.optional(text('/connect/token')),
  jsonPath: v.optional(text('/connect/silent')),
  jwksPath: v.optional(v.pipe(text('/jwks'), v.startsWith('/', 'must begin with "/"'))),
  clients: v.optional(byName(fields(CLIENT_FIELDS), 'client id')),
  handoff: v.optional(HANDOFF),
  promptNone: v.optional(flag),
};

export const GATEWAY_SCHEMA = fields({
  publicUrl: text('https://id.example.com'),
  upstream: v.pipe(
    text('http://127.0.0.1:8080'),
    v.check(isBareOrigin, 'must be an origin such as "http://127.0.0.1:8080", with no path'),
  ),
  ...REALM_FIELDS,
  realms: v.optional(
    v.array(
      fields({ ...REALM_FIELDS, handoff: v.nullish(HANDOFF) }),
      'must be an array of objects',
    ),
    [],
  ),
  timeoutMs: v.optional(wholeNumber(1, MAX_TIMEOUT_MS)),
  upstreamTimeoutMs: v.optional(wholeNumber(1, MAX_TIMEOUT_MS), 15_000),
  ...SERVICE_FIELDS,
});

export type GatewayConfig = v.InferOutput<typeof GATEWAY_SCHEMA>;
