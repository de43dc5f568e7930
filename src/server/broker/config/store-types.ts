/**
 * A store of your own: text by key, shared by all processes. The broker encrypts each value first, and
 * never closes the object. A call that throws, or takes over 1.5 seconds, gives the page a 503.
 */
export interface BrokerStore {
  /** The newest value, never a cached one. `null` or `undefined` if there is none, or it has expired. */
  get(key: string): Promise<string | null | undefined> | string | null | undefined;
  /**
   * If the key's value is `expected`, puts `next` in its place for `lifeMs`, in one atomic step,
   * and gives `true`. Otherwise it changes nothing and gives `false`. `undefined` stands for no
   * value, and an expired value counts as none.
   */
  swap(
    key: string,
    expected: string | undefined,
    next: string | undefined,
    lifeMs: number,
  ): Promise<boolean> | boolean;
}
