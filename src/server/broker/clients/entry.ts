import * as v from 'valibot';
import { isFields, isLoopback } from '../../../protocol/index.js';
import { checkShape } from '../../config/index.js';
import { refuseOption } from '../../shared/index.js';
import { ENTRY_FIELDS } from '../config/schema.js';
import type { Settings } from '../config/settings.js';
import { withoutFinalDots } from '../support/origin-rules.js';
import { quote, scopesIn } from '../support/text.js';
import { readClient, type Client } from './client.js';
import type { OnBadReturnUrls } from './origins.js';

/** A customer may be able to edit its entry, and thousands of entries are kept in memory. */
const MAX_ITEMS = 50;
const MAX_LENGTH = 8 * 1024;

/** A database's row has more columns than these, so other members are passed over. */
const ENTRY_SCHEMA = v.object(ENTRY_FIELDS, 'is missing');

/**
 * Reads what a lookup gave for an id. A bad return URL is only left out, since a customer who
 * removes an origin easily forgets the URLs on it.
 * @throws TypeError that names the bad field.
 */
export function readEntry(
  { apis, provider, origin: own }: Settings,
  id: string,
  given: unknown,
  onBadReturnUrls: OnBadReturnUrls,
): Client {
  if (!isFields(given))
    refuseOption('It', 'a JSON object such as { "origins": ["https://site-a.example"] }');
  const members = Object.keys(ENTRY_FIELDS).flatMap((name) => {
    const value = given[name];
    if (Array.isArray(value) && value.length > MAX_ITEMS)
      refuseOption(name, `at most ${MAX_ITEMS} items`);
    // A column that is empty.
    return value === null || value === undefined ? [] : [[name, value]];
  });
  const entry = checkShape(ENTRY_SCHEMA, Object.fromEntries(members));
  if (JSON.stringify(entry).length > MAX_LENGTH) refuseOption('It', 'at most 8 KiB');
  // That API could not tell its tokens from this client's id_tokens.
  if (apis.find(id)) refuseOption('Its id', 'unlike the name of every API');

  const client = readClient(apis, id, entry, { onBadReturnUrls });
  const known = ['openid', ...scopesIn(provider.scope), ...apis.scopes];
  const scopes = [...client.scopes].filter((scope) => !known.includes(scope));
  if (scopes.length)
    refuseOption('scopes', `those of provider.scope or apis, and so without: ${quote(scopes)}`);
  const resources = [...client.resources].filter((resource) => !apis.find(resource));
  if (resources.length)
    refuseOption('resources', `those of apis, and so without: ${quote(resources)}`);
  // The consent page shows these as they are.
  if (client.claims.some((claim) => !/^[!-~]{1,100}$/.test(claim)))
    refuseOption('claims', 'names with no blanks');

  // Users trust these hosts, and both redirect to others, which would carry a result on to the customer.
  const trusted = [new URL(own), new URL(provider.issuer)]
    .filter((url) => !isLoopback(url))
    .map(({ origin }) => withoutFinalDots(origin));
  const { hasOrigin } = client;
  client.hasOrigin = (origin) => hasOrigin(origin) && !trusted.includes(withoutFinalDots(origin));
  return client;
}
