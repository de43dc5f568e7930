import type { Config } from '../config.js';
import { READS_EVERY_ENCODING } from '../encodings.js';

/** Only the broker's embed.js is given a language. The other builds have decoders, and drop this code. */
export const HAS_LANGUAGE = !READS_EVERY_ENCODING;

/** The `ui_locales` of the server's pages, as a query. The page's own `params` win. */
export function languageQuery({ params, language }: Config): string {
  return `ui_locales=${encodeURIComponent((params?.ui_locales as string | undefined) ?? language?.tag ?? '')}`;
}
