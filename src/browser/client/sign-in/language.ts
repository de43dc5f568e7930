import type { Config } from '../config.js';

/** The `ui_locales` of the server's pages, as a query. The page's own `params` win. */
export function languageQuery({ params, language }: Config): string {
  return `ui_locales=${encodeURIComponent((params?.ui_locales as string | undefined) ?? language?.tag ?? '')}`;
}
