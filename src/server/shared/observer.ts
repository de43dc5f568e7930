/** Hears of a server's dealings with its provider, for metrics. */
export interface Observer {
  /** With no status, no reply came. `startedAt` is from `performance.now()`. */
  providerCall: (status: number | undefined, startedAt: number) => void;
  refresh: (outcome: 'renewed' | 'refused' | 'failed') => void;
}

export const NO_OBSERVER: Observer = { providerCall() {}, refresh() {} };
