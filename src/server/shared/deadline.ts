/** Settles as `work` does, or at the deadline as `whenLate` does. The work itself goes on. */
export function withinMs<T, Late = undefined>(
  work: Promise<T>,
  ms: number,
  whenLate = (): Late => undefined as Late,
): Promise<T | Late> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => resolve(Promise.resolve().then(whenLate)), ms);
    void work.then(resolve, reject).then(() => clearTimeout(timer));
  });
}
