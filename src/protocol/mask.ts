/** Names such as `invalid_grant`, `clientAuthentication`, `Content-Type` and `ERR_INVALID_URL`. */
const NAME = /^[A-Z]?[a-z]+(_[a-z]+|-?[A-Z][a-z]{2,})+$|^[A-Z]+(_[A-Z]+)+$/;

/** Hides what may be a token or a code: any long run of their characters that is not made of words. */
export function maskTokens(text: string): string {
  return text.replace(/[\w-]{20,}/g, (run) => (NAME.test(run) ? run : '...'));
}
