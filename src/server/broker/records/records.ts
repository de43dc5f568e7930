import { endOfTurn } from '../../service/index.js';
import { createCipher, createDecryptedCache } from '../../shared/index.js';
import { StoreError, type Store } from '../../store/index.js';
import type { Settings } from '../config/settings.js';
import { hash } from '../support/hash.js';

const MAX_TRIES = 50;
/** This makes 32 MiB. */
const CACHE = { maxSize: 4096, maxLength: 8192 };

/** One kind of encrypted record. Each ends by itself at `endsAt`, in seconds since the epoch. */
export interface Records<T extends { endsAt: number }> {
  /** `undefined` if there is none, or it is damaged. */
  read: (id: string) => Promise<T | undefined>;
  /**
   * Stores what `change` makes of the record, in one step for all processes, and gives that.
   * `undefined` removes it. `change` may run again, and must not alter its argument.
   */
  update: (
    id: string,
    change: (current: T | undefined) => T | undefined | Promise<T>,
  ) => Promise<T | undefined>;
}

export interface RecordKind<T> {
  kind: string;
  /** In each record's header; 1 by default. */
  version?: number;
  /** Reads a record of an older version. It is stored anew at its next change. */
  upgrade?: (older: unknown) => T;
  /** Whether it is worth memory to decrypt an unchanged record only once. It is still read each time. */
  isReadOften?: boolean;
  /** Called for a record that does not open. Rejects unless that can only be damage. */
  onUnreadable: (name: string) => Promise<void>;
}

function namesOf({ issuer, provider }: Settings, kind: string): (id: string) => string {
  // A `sub` means nothing at another provider, but these two stay the broker's own.
  const scope =
    kind === 'keys' || kind === 'provider'
      ? issuer
      : `${issuer} ${new URL(provider.issuer).href} ${provider.clientId}`;
  return (id) => `${kind}:${hash(`${scope} ${id}`)}`;
}

/** The store's name for a value. It gives away neither a browser's value nor a user. */
export function nameOf(settings: Settings, kind: string, id: string): string {
  return namesOf(settings, kind)(id);
}

export function createRecords<T extends { endsAt: number }>(
  settings: Settings,
  store: Store,
  { kind, version = 1, upgrade, isReadOften, onUnreadable }: RecordKind<T>,
): Records<T> {
  const cipher = createCipher<{ record: T }>(settings.secrets, 'record');
  const cache = isReadOften ? createDecryptedCache(cipher, CACHE) : undefined;
  const nameFor = namesOf(settings, kind);

  async function open(
    name: string,
    encrypted?: string,
  ): Promise<{ record?: T; byOlderSecret?: boolean }> {
    if (encrypted === undefined) {
      cache?.forget(name);
      return {};
    }
    const decrypted = await (cache?.decrypt(encrypted, { key: name, digest: hash(encrypted) }) ??
      cipher.decrypt(encrypted));
    if (decrypted === 'expired') return {};
    // The name is encrypted with it, so that whoever can write to the store cannot move a record.
    if (decrypted?.claims.sub !== name) {
      await onUnreadable(name);
      settings.log(
        `A record of the kind "${kind}" is damaged, or was encrypted with a secret that is no longer listed. It counts as missing.`,
      );
      return {};
    }
    const { claims, byOlderSecret } = decrypted;
    if (decrypted.version === version) return { record: claims.record, byOlderSecret };
    if (upgrade && Number(decrypted.version) < version)
      return { record: upgrade(claims.record), byOlderSecret };
    throw new StoreError(
      'The store holds a record of a newer release. Update this broker process.',
    );
  }

  return {
    async read(id) {
      const name = nameFor(id);
      const { record } = await open(name, await store.get(name));
      await endOfTurn();
      return record;
    },

    async update(id, change) {
      const name = nameFor(id);
      for (let tries = 0; tries < MAX_TRIES; tries++) {
        const before = await store.get(name);
        const { record: current, byOlderSecret } = await open(name, before);
        const record = await change(current);
        if (record === current && !byOlderSecret) return record;
        const after =
          record && (await cipher.encrypt({ record, sub: name, exp: record.endsAt }, version));
        cache?.forget(name);
        if (await store.swap(name, before, after, (record?.endsAt ?? 0) * 1000 - Date.now()))
          return record;
      }
      throw new StoreError('A record is changed by too many requests at once.');
    },
  };
}
