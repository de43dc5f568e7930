/** A life as a whole number that every store can hold. At 0 the value has already expired. */
export function wholeLifeMs(lifeMs: number): number {
  const thousandYears = 1000 * 365 * 86_400_000;
  if (Number.isNaN(lifeMs)) throw new RangeError('The life of a value must be a number.');
  return Math.min(Math.max(Math.ceil(lifeMs), 0), thousandYears);
}
