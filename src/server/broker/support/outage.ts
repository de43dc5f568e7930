import { note, refuse, type Call, type Fault, type Log, type Refused } from '../../shared/index.js';
import { StoreError, ValueTooLargeError } from '../../store/index.js';

interface Details {
  /** Whether the config is at fault, so that waiting will not help. */
  isMisconfigured?: boolean;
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
  /** Whether the provider has refused a login's code, which anybody can make up. */
  isBadCode?: boolean;
  /** The new refresh token in a reply that was otherwise of no use. */
  successor?: string;
}

/** A failure that says nothing about the user, and so must never look like a sign-out. */
export class Outage extends Error {
  constructor(
    readonly fault: Fault,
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

/** Whether an OAuth error tells of a server's own trouble, and says nothing of the user or the grant. */
export function isOutageError(error = ''): boolean {
  return /^(server_error|temporarily_unavailable)$/.test(error);
}

/** A fault in the set-up. Its message names the fix. */
export function misconfigured(message: string, detail?: string): Outage {
  return new Outage('provider', 502, message, { isMisconfigured: true, detail });
}

/** An unknown error's kind and place. Its message is left out: it may quote a request. */
export function describeFailure(error: unknown): string {
  if (!(error instanceof Error)) return 'It threw something that is no Error.';
  const where = error.stack?.split('\n').find((line) => /^\s+at /.test(line));
  return `It threw ${error.name} ${where?.trim() ?? ''}`;
}

function diagnose(error: unknown): { fault: Fault; forOperator: string; forPage: Refused } {
  if (error instanceof Outage) {
    const { fault, forOperator, status, message, details } = error;
    const word = details.isMisconfigured ? 'server_error' : 'temporarily_unavailable';
    const retryAfterSeconds = details.pauseMs && Math.ceil(details.pauseMs / 1000);
    return { fault, forOperator, forPage: { ...refuse(status, word, message), retryAfterSeconds } };
  }
  if (error instanceof ValueTooLargeError) {
    const forPage = refuse(502, 'server_error', "This user's data is too large for the broker.");
    return { fault: 'limit', forOperator: error.message, forPage };
  }
  if (error instanceof StoreError) {
    const forPage = refuse(503, 'temporarily_unavailable', "The broker's store failed.");
    return { fault: 'store', forOperator: error.message, forPage };
  }
  return {
    fault: 'broker',
    forOperator: `A request failed. ${describeFailure(error)}`,
    forPage: refuse(500, 'server_error', 'The broker failed.'),
  };
}

/** What a page is told of a failure. The operator is told too, also in the record of the `call` that it ends. */
export function explain(error: unknown, log: Log, call?: Call): Refused {
  const { fault, forOperator, forPage } = diagnose(error);
  log(forOperator);
  if (call) note(call, { fault, reason: forOperator });
  return { ...forPage, fault };
}
