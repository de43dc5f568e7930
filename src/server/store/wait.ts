/** Waits until `work` has settled, either way, but for no longer than `ms`. */
export function waitAtMost(ms: number, work: Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms);
    const finish = (): void => (clearTimeout(timer), resolve());
    work.then(finish, finish);
  });
}

/** Keeps a server that is down from being asked again by every request. */
export function pauseAfterFailure(): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, 100));
}
