import { StoreError } from '../types.js';
import type { Endpoint } from './address.js';
import type { Link } from './link.js';

/** A link to each server that is in use. */
export interface Links {
  to: (endpoint: Endpoint) => Link;
  close: () => void;
}

const UNUSED_MS = 60_000;

/** Servers come and go, so whenever a new one comes, the links that lie unused are closed. */
export function createLinks(open: (endpoint: Endpoint) => Link): Links {
  const links = new Map<string, { link: Link; usedAt: number }>();
  let closed = false;

  function closeUnusedSince(time: number): void {
    for (const [id, { link, usedAt }] of links) {
      if (usedAt > time) continue;
      links.delete(id);
      link.close();
    }
  }

  return {
    to(endpoint) {
      if (closed) throw new StoreError('The store is closed.');
      const id = `${endpoint.host} ${endpoint.port}`;
      const now = performance.now();
      let entry = links.get(id);
      if (!entry) {
        closeUnusedSince(now - UNUSED_MS);
        links.set(id, (entry = { link: open(endpoint), usedAt: now }));
      }
      entry.usedAt = now;
      return entry.link;
    },
    close() {
      closed = true;
      closeUnusedSince(Infinity);
    },
  };
}
