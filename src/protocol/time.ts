/** Now, as tokens and encrypted values count time: in whole seconds since the epoch (RFC 7519 2). */
export function nowInSeconds(): number {
  return Math.floor(Date.now() / 1000);
}
