/** Settles as `work` does, or with `undefined` at the deadline. */
export function withinMs<T>(work: Promise<T>, ms: number): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, ms, undefined);
    void work.then(resolve, reject).then(() => clearTimeout(timer));
  });
}
