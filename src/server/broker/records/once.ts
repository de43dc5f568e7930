import type { Store } from '../../store/index.js';
import type { Settings } from '../config/settings.js';
import { nameOf } from './records.js';

const SPENT = '1';

/** Values that work once. What proves to be made up must not stay, or strangers could fill the store. */
export interface Once {
  /** `false` if it was spent before. */
  spend: (kind: string, id: string, seconds: number) => Promise<boolean>;
  isSpent: (kind: string, id: string) => Promise<boolean>;
  forget: (kind: string, id: string) => Promise<unknown>;
}

export function createOnce(settings: Settings, store: Store): Once {
  return {
    spend: (kind, id, seconds) =>
      store.swap(nameOf(settings, kind, id), undefined, SPENT, seconds * 1000),
    isSpent: async (kind, id) => (await store.get(nameOf(settings, kind, id))) !== undefined,
    forget: (kind, id) => store.swap(nameOf(settings, kind, id), SPENT, undefined, 0),
  };
}
