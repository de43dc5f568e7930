import QuickLRU from 'quick-lru';
import { refuse, type Call, type Front, type Log, type Refused } from '../../shared/index.js';
import type { Settings } from '../config/settings.js';
import { addressOf, createBudget, createFailureLimit, type Budget } from '../support/budget.js';
import { joinOrStart } from '../support/join.js';
import { explain, Outage } from '../support/outage.js';
import type { Client } from './client.js';
import { readEntry } from './entry.js';
import type { ClientSource } from './source.js';

/** Each cache holds the latest this many at least, and twice as many at most. */
const [KEPT_CLIENTS, KEPT_UNKNOWN] = [10_000, 2000];
/** Short, so that a customer who has just signed up does not wait. */
const UNKNOWN_MS = 5000;
const FAILURE_MS = 1000;
/** No other id is looked up. Dots alone would be read as a step in the URL's path. */
const WELL_FORMED_ID = /^(?!\.+$)[\w.:@+=|~-]{1,128}$/;

const UNKNOWN = refuse(
  403,
  'unauthorized_client',
  "The client_id is not in the broker's clients, and its clientLookup does not know it.",
);
const MALFORMED = refuse(
  403,
  'unauthorized_client',
  "The client_id is not in the broker's clients. Its clientLookup is asked only for ids of up to 128 letters, digits and _.:@+=|~-",
);

interface Answer {
  found: Client | Refused;
  /** Counted from the question, so that a slow answer lasts no longer. */
  askedAt: number;
  lastsMs: number;
  /** The config that it was read by. After a reload it is too old. */
  settings: Settings;
}

/** The answers for ids that are real. One that is too old still shows that, so this outlasts a reload. */
export type RealClients = QuickLRU<string, Answer>;

export function createRealClients(): RealClients {
  return new QuickLRU({ maxSize: KEPT_CLIENTS });
}

export type FindClient = Front<Client>['findClient'];

/** Asks the operator's database for a client, and keeps the answer for a while. */
export function createLookup(
  settings: Settings,
  { find, cacheMs }: ClientSource,
  real: RealClients,
  warn: Log,
): FindClient {
  // Apart, so that made-up ids push no customer out.
  const unknown = new QuickLRU<string, Answer>({ maxSize: KEPT_UNKNOWN });
  const underWay = new Map<string, Promise<Client | Refused>>();
  const [ofOne, ofAll] = [createBudget(20, 1000), createBudget(50, 50)];
  const limit = createFailureLimit(
    'The broker has been asked for too many unknown clients. Try again in a moment.',
  );

  function toClient(id: string, entry: unknown): Client | Refused {
    try {
      return readEntry(settings, id, entry);
    } catch (error) {
      const reason =
        error instanceof TypeError ? error.message.split('\n')[0] : 'It cannot be read.';
      const message = `The entry of the client ${id} from clientLookup is refused. ${reason}`;
      warn(message);
      return refuse(403, 'unauthorized_client', message);
    }
  }

  async function ask(id: string): Promise<Client | Refused> {
    const askedAt = Date.now();
    try {
      const entry = await find(id);
      if (entry === undefined) {
        real.delete(id);
        unknown.set(id, {
          settings,
          found: UNKNOWN,
          askedAt,
          lastsMs: Math.min(cacheMs, UNKNOWN_MS),
        });
        return UNKNOWN;
      }
      const found = toClient(id, entry);
      const lastsMs = 'refused' in found ? Math.min(cacheMs, UNKNOWN_MS) : cacheMs;
      real.set(id, { settings, found, askedAt, lastsMs });
      return found;
    } catch (error) {
      // An old answer is never used instead: its customer may have been removed.
      const found = explain(error, warn);
      (real.has(id) ? real : unknown).set(id, {
        settings,
        found,
        askedAt: Date.now(),
        lastsMs: FAILURE_MS,
      });
      return found;
    }
  }

  /** Anybody can make an id up, so those that are not known to be real share a budget of misses. */
  function askWithinBudget(id: string, call: Call): Promise<Client | Refused> {
    if (real.has(id)) return ask(id);
    const address = addressOf(call);
    const budgets: [Budget, string][] = [[ofAll, 'all']];
    if (address) budgets.push([ofOne, `address ${address}`]);
    return limit(budgets, () => ask(id), {
      hasFailed: () => !real.has(id),
      waitMs: settings.timeoutMs / 2,
    }).catch((error: Outage) => explain(error, warn));
  }

  return (id, call) => {
    const kept = real.get(id) ?? unknown.get(id);
    // A clock that is set back must not make an answer last longer.
    if (kept?.settings === settings && Math.abs(Date.now() - kept.askedAt) < kept.lastsMs)
      return kept.found;
    if (!WELL_FORMED_ID.test(id)) return MALFORMED;
    // A copy: the engine may keep the whole request alive for a part of its text.
    const key = Buffer.from(id).toString();
    return joinOrStart(underWay, key, () => askWithinBudget(key, call));
  };
}
