import { createSizedCache, type Refused, type SizedCache } from '../../shared/index.js';
import type { Settings } from '../config/settings.js';
import { Outage } from '../support/outage.js';
import type { Client } from './client.js';

const MAX_REAL_BYTES = 32 * 1024 * 1024;
const MAX_UNKNOWN_BYTES = 4 * 1024 * 1024;
/** What the engine needs for an answer's objects, and for each of its texts beside the characters. */
const [ANSWER_BYTES, TEXT_BYTES] = [1600, 150];

/** What the lookup said of one id. */
export interface Answer {
  found: Client | Refused | Outage;
  /** Counted from the question, so that a slow answer lasts no longer. */
  askedAt: number;
  lastsMs: number;
  /** The config that it was read by. After a reload it is too old. */
  settings: Settings;
}

function textsOf(found: Answer['found']): string[] {
  if (found instanceof Outage) return [found.forOperator];
  if ('refused' in found) return [found.refused.error_description ?? ''];
  const { name = '', rules, returnUrls = [], scopes, resources, claims } = found;
  return [name, ...rules, ...returnUrls, ...scopes, ...resources, ...claims];
}

/**
 * It weighs what is kept and not what was sent, because a URL can grow ninefold when it is parsed.
 * A character counts twice, since a part of a URL keeps the whole URL alive.
 */
function weigh({ found }: Answer, id: string): number {
  return [id, ...textsOf(found)].reduce(
    (sum, text) => sum + TEXT_BYTES + 2 * text.length,
    ANSWER_BYTES,
  );
}

/** The answers for ids that are real. One that is too old still shows that, so this outlasts a reload. */
export type RealClients = SizedCache<Answer>;

export function createRealClients(): RealClients {
  return createSizedCache(MAX_REAL_BYTES, weigh);
}

/** The other answers are kept apart, so that made-up ids push no customer out. */
export function createUnknownClients(): SizedCache<Answer> {
  return createSizedCache(MAX_UNKNOWN_BYTES, weigh);
}
