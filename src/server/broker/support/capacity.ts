import { Outage } from './outage.js';

/** Runs work, unless as much as there may be is under way for its key. That is refused at once. */
export type Capacity = <T>(work: () => Promise<T>, key?: string) => Promise<T>;

/** `what` names the work in the plural, for the refusal. */
export function createCapacity(max: number, what: string): Capacity {
  const underWay = new Map<string, number>();
  return async (work, key = '') => {
    const before = underWay.get(key) ?? 0;
    if (before >= max) {
      const message = `The broker is busy with ${max} ${what}, which is its limit. Try again in a moment.`;
      throw new Outage('limit', 503, message);
    }
    underWay.set(key, before + 1);
    try {
      return await work();
    } finally {
      const left = (underWay.get(key) ?? 1) - 1;
      if (left) underWay.set(key, left);
      else underWay.delete(key);
    }
  };
}
