import { createSealer } from '../../shared/index.js';
import { StoreError, type Store } from '../../store/index.js';
import { hash } from '../hash.js';
import type { Settings } from '../settings.js';

/** In every record's header. Raising it needs a reader for the older versions. */
const FORMAT_VERSION = 1;
const MAX_TRIES = 50;

/** One kind of sealed record. Each ends by itself at `endsAt`, in seconds since the epoch. */
export interface Records<T extends { endsAt: number }> {
  /** `undefined` if there is none, or it is damaged. */
  read: (id: string) => Promise<T | undefined>;
  /**
   * Stores what `change` makes of the record, in one step for all replicas, and gives that.
   * `undefined` removes it. `change` may run again, and must not alter its argument.
   */
  update: (
    id: string,
    change: (current: T | undefined) => T | undefined | Promise<T>,
  ) => Promise<T | undefined>;
}

/** The store's name for a value. It gives away neither a browser's value nor a user. */
export function nameOf({ issuer, provider }: Settings, kind: string, id: string): string {
  // A `sub` means nothing at another provider, but the broker's keys stay its own.
  const scope =
    kind === 'keys' ? issuer : `${issuer} ${new URL(provider.issuer).href} ${provider.clientId}`;
  return `${kind}:${hash(`${scope} ${id}`)}`;
}

export function createRecords<T extends { endsAt: number }>(
  settings: Settings,
  store: Store,
  kind: string,
): Records<T> {
  const sealer = createSealer<{ record: T }>(settings.secrets, 'record');

  async function open(
    name: string,
    sealed?: string,
  ): Promise<{ record?: T; byOlderSecret?: boolean }> {
    const opened = sealed === undefined ? 'expired' : await sealer.open(sealed);
    if (opened === 'expired') return {};
    if (opened && opened.version !== FORMAT_VERSION) {
      throw new StoreError('The store holds a record of a newer release. Update this replica.');
    }
    // The name is sealed in, so that whoever can write to the store cannot move a record.
    if (opened?.claims.sub === name)
      return { record: opened.claims.record, byOlderSecret: opened.byOlderSecret };
    settings.log(
      `A record of the kind "${kind}" is damaged, or was sealed with a secret that this replica lacks. It counts as missing.`,
    );
    return {};
  }

  return {
    async read(id) {
      const name = nameOf(settings, kind, id);
      return (await open(name, await store.get(name))).record;
    },

    async update(id, change) {
      const name = nameOf(settings, kind, id);
      for (let tries = 0; tries < MAX_TRIES; tries++) {
        const before = await store.get(name);
        const { record: current, byOlderSecret } = await open(name, before);
        const record = await change(current);
        if (record === current && !byOlderSecret) return record;
        const after =
          record && (await sealer.seal({ record, sub: name, exp: record.endsAt }, FORMAT_VERSION));
        if (await store.swap(name, before, after, (record?.endsAt ?? 0) * 1000 - Date.now()))
          return record;
      }
      throw new StoreError('A record is changed by too many requests at once.');
    },
  };
}

/** Values that work once. Only what has been verified may be spent, or strangers could fill the store. */
export interface Once {
  /** `false` if it was spent before. */
  spend: (kind: string, id: string, seconds: number) => Promise<boolean>;
  isSpent: (kind: string, id: string) => Promise<boolean>;
}

export function createOnce(settings: Settings, store: Store): Once {
  return {
    spend: (kind, id, seconds) =>
      store.swap(nameOf(settings, kind, id), undefined, '1', seconds * 1000),
    isSpent: async (kind, id) => (await store.get(nameOf(settings, kind, id))) !== undefined,
  };
}
