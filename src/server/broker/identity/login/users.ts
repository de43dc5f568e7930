import { isFields, nowInSeconds, type Fields } from '../../../../protocol/index.js';
import type { Call } from '../../../shared/index.js';
import type { BrokerLogin, BrokerLoginUser } from '../../config/login.js';
import type { Settings } from '../../config/settings.js';
import { askOperator } from '../../support/ask-operator.js';
import { Outage } from '../../support/outage.js';

/** OpenID Connect Core 2 */
const MAX_SUB_LENGTH = 255;
/** What `String()` makes of a missing id. Every user would be the same person. */
const NO_ID = /^\s*(undefined|null|NaN|\[object \w+\])?\s*$/;
const CLOCK_TOLERANCE_SECONDS = 60;

/** The operator's two functions, with a deadline, and with what they give checked. */
export interface Users {
  current: (call: Call) => Promise<BrokerLoginUser | undefined>;
  recheck: (user: { sub: string; sid?: string }) => Promise<BrokerLoginUser | undefined>;
}

function isId(value: unknown): value is string {
  return typeof value === 'string' && !NO_ID.test(value);
}

/** What is wrong with a user. It quotes no value, because it goes into the log. */
function flawOf({ sub, sid, auth_time: authTime }: Fields): string | undefined {
  if (!isId(sub) || sub.length > MAX_SUB_LENGTH)
    return `no usable "sub". It must be the user's id, as a string of 1 to ${MAX_SUB_LENGTH} characters`;
  if (sid !== undefined && !isId(sid)) return 'a "sid" that is not a session\'s id, as a string';
  // A time in milliseconds would meet every max_age.
  const isPast =
    typeof authTime === 'number' && authTime <= nowInSeconds() + CLOCK_TOLERANCE_SECONDS;
  if (authTime !== undefined && !isPast)
    return 'an "auth_time" that is not a past time, in seconds since the epoch';
}

/** The members as they would be in a provider's JSON, less a database's empty columns. */
function asClaims(given: unknown): Fields | undefined {
  try {
    const copy: unknown = JSON.parse(JSON.stringify(given));
    return isFields(copy)
      ? Object.fromEntries(Object.entries(copy).filter(([, value]) => value !== null))
      : undefined;
  } catch {
    return;
  }
}

function readUser(name: string, given: unknown): BrokerLoginUser {
  const claims = asClaims(given);
  const flaw = claims ? flawOf(claims) : 'no form in JSON. It must be a plain object with a "sub"';
  if (!flaw) return claims as BrokerLoginUser;
  throw new Outage('login', 502, `The user from the broker's ${name} has ${flaw}.`, {
    isMisconfigured: true,
  });
}

/** The request as the app's own code would see it, less its query and its body. */
function requestFor({ path, headers }: Call, origin: string): Request {
  const kept = [...headers].filter(([name]) => !name.startsWith('content-'));
  return new Request(origin + path, { headers: kept });
}

export function createUsers({ origin, timeoutMs }: Settings, login: BrokerLogin): Users {
  async function ask(name: string, question: () => unknown): Promise<BrokerLoginUser | undefined> {
    const given = await askOperator({ name, fault: 'login', timeoutMs }, question);
    return given ? readUser(name, given) : undefined;
  }
  return {
    current: (call) => ask('login.currentUser', () => login.currentUser(requestFor(call, origin))),
    recheck: (user) => ask('login.recheckUser', () => login.recheckUser(user)),
  };
}
