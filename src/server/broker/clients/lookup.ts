import { refuse, type Call, type Front, type Log, type Refused } from '../../shared/index.js';
import type { Settings } from '../config/settings.js';
import { addressOf } from '../support/budget.js';
import { joinOrStart } from '../support/join.js';
import { explain, Outage } from '../support/outage.js';
import { createUnknownClients, type Answer, type RealClients } from './answers.js';
import type { Client } from './client.js';
import { readEntry } from './entry.js';
import { createMissLimit, type Finding } from './miss-limit.js';
import type { ClientSource } from './source.js';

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

type Found = Answer['found'];

function findingOf(found: Found): Finding {
  if (found instanceof Outage) return 'failure';
  return found === UNKNOWN ? 'nothing' : 'customer';
}

export type FindClient = Front<Client>['findClient'];

/** Asks the operator's database for a client, and keeps the answer for a while. */
export function createLookup(
  settings: Settings,
  { find, cacheMs }: ClientSource,
  real: RealClients,
  warn: Log,
): FindClient {
  const unknown = createUnknownClients();
  const underWay = new Map<string, Promise<Found>>();
  const limit = createMissLimit(settings.timeoutMs / 2);

  function toClient(id: string, entry: unknown): Client | Refused {
    const about = `The entry of the client ${id} from clientLookup`;
    try {
      return readEntry(settings, id, entry, (fields) =>
        warn(
          `${about} is used without ${fields.join(', ')}. A return URL must be on one of the client's origins, with no fragment.`,
        ),
      );
    } catch (error) {
      const reason =
        error instanceof TypeError ? error.message.split('\n')[0] : 'It cannot be read.';
      const message = `${about} is refused. ${reason}`;
      warn(message);
      return refuse(403, 'unauthorized_client', message);
    }
  }

  async function ask(id: string): Promise<Found> {
    const askedAt = Date.now();
    const briefMs = Math.min(cacheMs, UNKNOWN_MS);
    try {
      const entry = await find(id);
      if (entry === undefined) {
        real.delete(id);
        unknown.set(id, { settings, found: UNKNOWN, askedAt, lastsMs: briefMs });
        return UNKNOWN;
      }
      const found = toClient(id, entry);
      real.set(id, { settings, found, askedAt, lastsMs: 'refused' in found ? briefMs : cacheMs });
      return found;
    } catch (error) {
      // An old answer is never used instead: its customer may have been removed.
      const found = error as Outage;
      const answers = real.get(id) ? real : unknown;
      answers.set(id, { settings, found, askedAt: Date.now(), lastsMs: FAILURE_MS });
      return found;
    }
  }

  /** Callers share a question once it is under way. Until then each waits within its own limit. */
  function askWithinLimit(id: string, call: Call): Promise<Found> {
    const share = async (): Promise<Found> =>
      keptAnswer(id) ?? joinOrStart(underWay, id, () => ask(id));
    if (real.get(id) || underWay.has(id)) return share();
    return limit(addressOf(call), share, findingOf).catch((refusal: Outage) => refusal);
  }

  function keptAnswer(id: string): Found | undefined {
    const kept = real.get(id) ?? unknown.get(id);
    // A clock that is set back must not make an answer last longer.
    const isFresh =
      kept?.settings === settings && Math.abs(Date.now() - kept.askedAt) < kept.lastsMs;
    return isFresh ? kept.found : undefined;
  }

  /** Requests share an outage, but each has a record of its own that must name it. */
  const tell = (found: Found, call: Call): Client | Refused =>
    found instanceof Outage ? explain(found, warn, call) : found;

  return (id, call) => {
    const kept = keptAnswer(id);
    if (kept) return tell(kept, call);
    if (!WELL_FORMED_ID.test(id)) return MALFORMED;
    // A copy: the engine may keep the whole request alive for a part of its text.
    const key = Buffer.from(id).toString();
    return askWithinLimit(key, call).then((found) => tell(found, call));
  };
}
