import * as v from 'valibot';
import {
  address,
  byName,
  CLIENT_FIELDS,
  fields,
  flag,
  MAX_AGE_SECONDS,
  MAX_TIMEOUT_MS,
  oneOf,
  SERVICE_FIELDS,
  text,
  texts,
  wholeNumber,
} from '../../config/index.js';
import { LOGIN_FIELD } from './login.js';
import { LOOK_FIELDS } from './look.js';
import { STORE_FIELD } from './store-option.js';

/** Every OpenID Connect library must verify the first (Core 15.1). The second is faster. */
export const ALGORITHMS = ['RS256', 'ES256'] as const;
export type Algorithm = (typeof ALGORITHMS)[number];

const claimValue = v.union([v.string(), v.number(), v.boolean()]);

const claimPath = v.union(
  [text('cognito:groups'), texts('roles')],
  'must be a claim\'s name, or a path such as ["realm_access", "roles"]',
);

/** A client's entry, in `clients` or from a lookup. */
export const ENTRY_FIELDS = {
  ...CLIENT_FIELDS,
  name: v.optional(text('Site A')),
  consent: v.optional(flag),
  scopes: v.optional(texts('profile'), []),
  resources: v.optional(texts('https://api.example'), []),
  claims: v.optional(texts('groups'), []),
};

export type Entry = v.InferOutput<v.ObjectSchema<typeof ENTRY_FIELDS, undefined>>;

export const USUAL_SCOPE = 'openid profile email';

const PROVIDER_FIELD = fields({
  issuer: text('https://tenant.example/'),
  clientId: v.pipe(text('abc123'), v.nonEmpty('must not be empty')),
  scope: v.optional(text('openid profile email offline_access'), USUAL_SCOPE),
  params: v.optional(byName(text('offline'), 'parameter'), {}),
  passParams: v.optional(texts('connection'), []),
  clientAuthentication: v.optional(
    oneOf(['client_secret_post', 'client_secret_basic', 'client_secret_jwt', 'private_key_jwt']),
    'client_secret_post',
  ),
  pkce: v.optional(flag, true),
  logoutUrl: v.optional(text('https://tenant.example/logout?to={returnUrl}')),
  upstream: v.optional(text('http://keycloak:8080')),
  grants: v.optional(oneOf(['shared', 'separate']), 'shared'),
  claims: v.optional(byName(claimPath, 'claim'), {}),
  revoke: v.optional(flag, true),
  requireClaims: v.optional(
    byName(
      v.union([claimValue, v.array(claimValue)], 'must be a value, or an array of values'),
      'claim',
    ),
    {},
  ),
});

export type ProviderConfig = v.InferOutput<typeof PROVIDER_FIELD>;

const BROKER_FIELDS = {
  publicUrl: text('https://auth.widget.example'),
  provider: PROVIDER_FIELD,
  apis: v.optional(
    byName(
      fields({
        scopes: v.optional(texts('comments:read'), []),
        claims: v.optional(texts('roles'), []),
      }),
      "API's URL",
    ),
    {},
  ),
  clients: v.optional(byName(fields(ENTRY_FIELDS), 'client id'), {}),
  clientLookup: v.optional(
    fields({
      url: v.optional(text('https://app.widget.example/internal/clients/{clientId}')),
      cacheSeconds: v.optional(wholeNumber(0, 86_400), 60),
    }),
  ),
  admin: v.optional(address(8402)),
  store: STORE_FIELD,
  ...LOOK_FIELDS,
  session: v.optional(
    fields({
      maxAgeSeconds: v.optional(wholeNumber(1, MAX_AGE_SECONDS), 1_209_600),
      recheckSeconds: v.optional(wholeNumber(0, MAX_AGE_SECONDS), 300),
      outlastTokens: v.optional(flag, false),
    }),
    {},
  ),
  signing: v.optional(fields({ algorithm: v.optional(oneOf(ALGORITHMS), 'RS256') }), {}),
  deviceKey: v.optional(flag, true),
  timeoutMs: v.optional(wholeNumber(1, MAX_TIMEOUT_MS), 5000),
  ...SERVICE_FIELDS,
};

/** A config file. */
export const BROKER_SCHEMA = fields(BROKER_FIELDS);
export type FileConfig = v.InferOutput<typeof BROKER_SCHEMA>;

/** The options of `createBroker`, in which `login` can take the place of `provider`. */
export const OPTIONS_SCHEMA = fields({
  ...BROKER_FIELDS,
  provider: v.optional(PROVIDER_FIELD),
  login: v.optional(LOGIN_FIELD),
});
export type BrokerConfig = v.InferOutput<typeof OPTIONS_SCHEMA>;
