import { browserListsOf, type ListName } from './lists.js';
import type { Found } from './session.js';
import type { Sessions } from './sessions.js';

/** These sessions, as ids or as they have just been read, and those of these browser ids, with every other that shares a browser with one. */
export async function findInSameBrowser(
  sessions: Sessions,
  starts: (string | Found)[],
  browserIds: string[] = [],
): Promise<Found[]> {
  const found = new Map<string, Found>();
  const seen = new Set<string>();
  const isNew = (name: string): boolean => !seen.has(name) && !!seen.add(name);

  async function visitList(name: ListName): Promise<void> {
    if (isNew(name)) await Promise.all((await sessions.idsIn(name)).map(visit));
  }
  async function visit(start: string | Found): Promise<void> {
    const one =
      typeof start === 'string'
        ? isNew(start) && (await sessions.readAtAnyAge(start))
        : isNew(start.id) && start;
    if (!one) return;
    found.set(one.id, one);
    const { earlierIds = [] } = one.session;
    await Promise.all([...earlierIds.map(visit), ...browserListsOf(one.session).map(visitList)]);
  }

  await Promise.all([...starts.map(visit), ...browserIds.map((id) => visitList(`browser ${id}`))]);
  return [...found.values()];
}
