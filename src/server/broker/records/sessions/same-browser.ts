import { browserListsOf, type ListName } from './lists.js';
import type { Found } from './session.js';
import type { Sessions } from './sessions.js';

/** These sessions and those of these browser ids, with every other that shares a browser with one. */
export async function findInSameBrowser(
  sessions: Sessions,
  sessionIds: string[],
  browserIds: string[] = [],
): Promise<Found[]> {
  const found = new Map<string, Found>();
  const seen = new Set<string>();
  const isNew = (name: string): boolean => !seen.has(name) && !!seen.add(name);

  async function visitList(name: ListName): Promise<void> {
    if (isNew(name)) await Promise.all((await sessions.idsIn(name)).map(visit));
  }
  async function visit(id: string): Promise<void> {
    const one = isNew(id) && (await sessions.readAtAnyAge(id));
    if (!one) return;
    found.set(one.id, one);
    const { earlierIds = [] } = one.session;
    await Promise.all([...earlierIds.map(visit), ...browserListsOf(one.session).map(visitList)]);
  }

  await Promise.all([
    ...sessionIds.map(visit),
    ...browserIds.map((id) => visitList(`browser ${id}`)),
  ]);
  return [...found.values()];
}
