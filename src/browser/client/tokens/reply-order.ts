/** A moment is a value of one counter, which rises with everything that happens to the tokens. */
export type Moment = number;

/** Replies do not arrive in the order in which the server made them. This tells which still count. */
export interface ReplyOrder {
  /** Raises the counter, and gives its new value. */
  nextMoment: () => Moment;
  /** After this, the reply to every request that is under way is stale. */
  noteInvalidation: () => void;
  /** Notes that the server has said who is signed in, or that nobody is. */
  noteAnswer: (sentAt: Moment) => void;
  isStale: (sentAt: Moment, differsFromKnownUser: boolean) => boolean;
  /** Tells whether a request that was sent after that moment has been answered. */
  hasAnswerSince: (moment: Moment) => boolean;
}

export function createReplyOrder(): ReplyOrder {
  let counter = 0;
  let invalidatedAt = 0;
  let lastAnswerArrivedAt = 0;
  let newestAnswerSentAt = 0;
  const nextMoment = (): Moment => ++counter;

  return {
    nextMoment,
    noteInvalidation() {
      invalidatedAt = nextMoment();
    },
    noteAnswer(sentAt) {
      lastAnswerArrivedAt = nextMoment();
      newestAnswerSentAt = Math.max(newestAnswerSentAt, sentAt);
    },
    // If a reply contradicts one that arrived while it was on its way, it may be the older of the two.
    isStale: (sentAt, differsFromKnownUser) =>
      sentAt < invalidatedAt || (differsFromKnownUser && sentAt < lastAnswerArrivedAt),
    hasAnswerSince: (moment) => newestAnswerSentAt > moment,
  };
}
