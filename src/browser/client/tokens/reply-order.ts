/** A moment is a value of one counter, which rises with everything that happens to the tokens. */
export type Moment = number;

/** Replies do not arrive in the order in which the server made them. This tells which still count. */
export interface ReplyOrder {
  now: () => Moment;
  /** After this, the reply to every request that is under way is stale. */
  noteTokensDropped: () => void;
  /** Notes that the server has said who is signed in, or that nobody is. */
  noteAnswer: (sentAt: Moment) => void;
  isStale: (sentAt: Moment, namesAnotherUser: boolean) => boolean;
  /** Tells whether a request that was sent after that moment has been answered. */
  hasAnswerSince: (moment: Moment) => boolean;
}

export function createReplyOrder(): ReplyOrder {
  let counter = 0;
  let droppedAt = 0;
  let lastAnswerArrivedAt = 0;
  let newestAnswerSentAt = 0;
  const now = (): Moment => ++counter;

  return {
    now,
    noteTokensDropped() {
      droppedAt = now();
    },
    noteAnswer(sentAt) {
      lastAnswerArrivedAt = now();
      newestAnswerSentAt = Math.max(newestAnswerSentAt, sentAt);
    },
    // If a reply contradicts one that arrived while it was on its way, it may be the older of the two.
    isStale: (sentAt, namesAnotherUser) =>
      sentAt < droppedAt || (namesAnotherUser && sentAt < lastAnswerArrivedAt),
    hasAnswerSince: (moment) => newestAnswerSentAt > moment,
  };
}
