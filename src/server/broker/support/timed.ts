import type { Cause, Patience } from './patience.js';

/** The same object, but the time that a request waits for one of its methods is put down to `cause`. */
export function timed<T extends object>(target: T, patience: Patience, cause: Cause): T {
  return new Proxy(target, {
    get(_, name) {
      const member: unknown = Reflect.get(target, name);
      if (typeof member !== 'function') return member;
      return (...args: unknown[]) => {
        const result: unknown = Reflect.apply(member, target, args);
        return result instanceof Promise ? patience.waitFor(cause, result) : result;
      };
    },
  });
}
