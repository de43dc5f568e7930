/** Work that waits for room, in the order of its arrival. */
export interface Queue {
  /** Resolves once `takeRoom` gives `true`. Rejects if that throws, or with `whyLate()` after `ms`. */
  wait: (takeRoom: () => boolean, ms: number, whyLate: () => Error) => Promise<void>;
  /** For whoever has made room. */
  wake: () => void;
}

export function createQueue(): Queue {
  const waiting = new Set<() => void>();
  return {
    async wait(takeRoom, ms, whyLate) {
      if (takeRoom()) return;
      await new Promise<void>((resolve, reject: (error: Error) => void) => {
        const timer = setTimeout(() => leave(whyLate()), ms);
        function leave(error?: Error): void {
          waiting.delete(tryAgain);
          clearTimeout(timer);
          if (error) reject(error);
          else resolve();
        }
        function tryAgain(): void {
          try {
            if (takeRoom()) leave();
          } catch (error) {
            leave(error as Error);
          }
        }
        waiting.add(tryAgain);
      });
    },
    wake() {
      for (const tryAgain of waiting) tryAgain();
    },
  };
}
