import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export const here = (path) => fileURLToPath(new URL(path, import.meta.url));

/** Serves one of the demo's pages, with each `%NAME%` filled in. */
export const pageOf = (file, values) => (_, response) =>
  response.send(
    readFileSync(here(file), 'utf8').replace(/%([A-Z_]+)%/g, (_, name) => values[name]),
  );
