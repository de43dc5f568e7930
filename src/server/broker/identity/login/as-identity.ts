import { note, type Call, type Fault, type Log } from '../../../shared/index.js';
import { withReturnUrl, type BrokerLoginUser } from '../../config/login.js';
import type { Outage } from '../../support/outage.js';
import type { Identity, LoginFailure, Tokens } from '../identity.js';
import {
  authorize,
  AUTHORIZE_PATH,
  authorizeUrl,
  type LoginError,
  type Parts,
} from './authorize.js';
import { createUsers } from './users.js';

const FAILURES: Record<LoginError, [error: string, description: string, fault?: Fault]> = {
  login_required: ['login_required', 'Nobody is logged in.'],
  login_failed: [
    'login_required',
    "The user came back from login.url, but login.currentUser gave nobody. If this happens to everyone, check that the app's cookie reaches the broker's host and path.",
  ],
  login_not_renewed: [
    'unmet_authentication_requirements',
    'The page asked for a new login, but the user came back from login.url with the same sub, sid and auth_time.',
  ],
  temporarily_unavailable: [
    'temporarily_unavailable',
    "The broker's login.currentUser failed, or was late.",
    'login',
  ],
  server_error: [
    'server_error',
    "The broker's login.currentUser gave a user that cannot be used, such as one with no sub. The broker's log has the cause.",
    'login',
  ],
};

function failureIn(call: Call, warn: Log): LoginFailure | undefined {
  const given = new URLSearchParams(call.query).get('error');
  if (!given) return;
  const known = Object.hasOwn(FAILURES, given) ? (given as LoginError) : 'login_required';
  const [error, description, fault] = FAILURES[known];
  note(call, { fault });
  if (known === 'login_failed') warn(description);
  return {
    result: { error, error_description: description },
    isNewsToUser: known === 'login_failed',
  };
}

/** What a check needs is kept where a provider's refresh token would be. There are no other tokens. */
function toTokens(user: BrokerLoginUser, sid: string | undefined): Tokens {
  return {
    claims: user,
    hasAllClaims: true,
    refreshToken: JSON.stringify({ sid }),
    accessToken: '',
    idToken: '',
  };
}

/** Knows users by the operator's own login. */
export function createLoginIdentity(given: Omit<Parts, 'users'>, warn: Log): Identity {
  const { settings, login } = given;
  const users = createUsers(settings, login);
  const nothing = (): Promise<undefined> => Promise.resolve(undefined);
  return {
    routes: { [AUTHORIZE_PATH]: (call) => authorize({ ...given, users }, call) },
    isAskedAtEverySignIn: true,
    prepare: nothing,
    checkRegistration: nothing,
    userInfo: nothing,
    revoke: nothing,

    loginUrl: (params, state) => Promise.resolve(authorizeUrl(settings, params, { state })),
    failureIn: (call) => failureIn(call, warn),

    async redeem({ call }) {
      const user = await users.current(call).catch((outage: Outage) => {
        outage.details.codeUnspent = true;
        throw outage;
      });
      return user && toTokens(user, user.sid);
    },

    async isCurrent(call, { sub, sid }) {
      const user = await users.current(call);
      return user?.sub === sub && user.sid === sid;
    },

    async refresh(sub, refreshToken) {
      const { sid } = JSON.parse(refreshToken) as { sid?: string };
      const user = await users.recheck({ sub, sid });
      return user ? toTokens(user, sid) : { refusal: 'invalid_grant', said: '' };
    },

    logoutUrl: () =>
      Promise.resolve(
        login.logoutUrl &&
          withReturnUrl(login.logoutUrl, settings.origin, `${settings.issuer}/logout`),
      ),
    // The app's session may have begun sessions whose cookies this browser has lost, so it is always asked.
    logoutTakesHint: () => Promise.resolve(true),
    readLogoutToken: () => Promise.resolve('coming to a broker that has no provider'),
  };
}
