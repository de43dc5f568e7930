/** The last items of a list, as many as meet both limits as JSON. The very last stays in any case. */
export function newestWithin<T>(all: T[], max: { count: number; bytes: number }): T[] {
  let bytes = 0;
  const lastTooMany = all.findLastIndex(
    (item) => (bytes += Buffer.byteLength(JSON.stringify(item))) > max.bytes,
  );
  return all.slice(Math.min(lastTooMany + 1, all.length - 1)).slice(-max.count);
}
