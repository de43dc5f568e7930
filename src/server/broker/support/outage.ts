import { refuse, type Log, type Refused } from '../../shared/index.js';
import { StoreError } from '../../store/index.js';

interface Details {
  /** Whether the config is at fault, so that waiting will not help. */
  isFault?: boolean;
  /** Whether it may be about this one grant, so that a new login could get past it. */
  userCanPass?: boolean;
  /** Whether the page should offer that login, rather than try again. */
  needsUser?: boolean;
  /** For the log alone. */
  detail?: string;
  /** How long the provider wants to be left alone, if it is limiting our rate. */
  pauseMs?: number;
  /** Whether the provider has certainly not accepted the code. */
  codeUnspent?: boolean;
  /** The new refresh token in a reply that was otherwise of no use. */
  successor?: string;
}

/** A failure that says nothing about the user, and so must never look like a sign-out. */
export class Outage extends Error {
  constructor(
    readonly status: 502 | 503 | 504,
    message: string,
    readonly details: Details = {},
  ) {
    super(message);
  }

  get forOperator(): string {
    return [this.message, this.details.detail].filter(Boolean).join(' ');
  }
}

/** A fault in the set-up. Its message names the fix. */
export function misconfigured(message: string, detail?: string): Outage {
  return new Outage(502, message, { isFault: true, detail });
}

/** An unknown error's kind and place. Its message is left out: it may quote a request. */
export function describeFailure(error: unknown): string {
  if (!(error instanceof Error)) return 'It threw something that is no Error.';
  const where = error.stack?.split('\n').find((line) => /^\s+at /.test(line));
  return `It threw ${error.name} ${where?.trim() ?? ''}`;
}

/** What a page is told of a failure. The operator is told too. */
export function explain(error: unknown, log: Log): Refused {
  if (error instanceof Outage) {
    log(error.forOperator);
    const word = error.details.isFault ? 'server_error' : 'temporarily_unavailable';
    return refuse(error.status, word, error.message);
  }
  if (error instanceof StoreError) {
    log(error.message);
    return refuse(503, 'temporarily_unavailable', "The broker's store failed.");
  }
  log(`A request failed. ${describeFailure(error)}`);
  return refuse(500, 'server_error', 'The broker failed.');
}
