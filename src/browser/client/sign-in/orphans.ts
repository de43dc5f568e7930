import { LOGIN_SECONDS, parseObject } from '../../../protocol/index.js';
import { readNote, writeNote } from '../notes.js';
import type { Attempt } from './result.js';

// A page that leaves while its popup is open hands the attempt on, and the landing finishes it.

const SUBJECT = 'popups';

type Orphan = Attempt & { owner: string };

/** Takes the attempt with this state out of storage, and puts `next` in. Those too old to finish go too. */
export function swapOrphan(state?: string, next?: Orphan): Orphan | undefined {
  const before = (parseObject(readNote(SUBJECT) ?? '')?.attempts ?? []) as Orphan[];
  const attempts = before
    .filter((one) => one.state !== state && Date.now() - one.startedAt < LOGIN_SECONDS * 1000)
    .concat(next ?? []);
  writeNote(SUBJECT, attempts.length ? JSON.stringify({ attempts }) : '');
  return before.find((one) => one.state === state);
}
