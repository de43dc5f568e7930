/** How the broker's pages look, and what they say. */
export type LookOptions = object;

export const LOOK_FIELDS = {};
