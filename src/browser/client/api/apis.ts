import { isFields, parseUrl, withoutFinalSlash } from '../../../protocol/index.js';
import { readUrl, refuseOption, type Config } from '../config.js';
import { buildQuery } from '../exchange/query.js';
import type { ApiOptions, TokenOptions } from '../types.js';

/** URL parsing leaves such a `..` alone, as in `/v1/..%2Fadmin`, but some servers resolve it. */
const HIDDEN_PARENT_SEGMENT = /(\/|%2f|%5c)(\.|%2e){2}(\/|%2f|%5c|;|$)/i;

/** An API is an entry of the option `apis`, or of `apiUrls`, whose entries get the default token. */
export interface Api extends ApiOptions {
  /** This is the API's origin and path with a final slash, so that `/v1` does not cover `/v10`. */
  prefix: string;
}

/** Checks both options, and gives their entries in the order in which a URL is tried against them. */
export function readApis(config: Config): Api[] {
  const { apis = {}, apiUrls = [] } = config;
  if (!isFields(apis)) refuseOption('apis', 'an object whose keys are URLs');
  if (!Array.isArray(apiUrls)) refuseOption('apiUrls', 'an array');

  const named = Object.entries(apis).map(([url, options]) => readApi(config, url, options));
  if (new Set(named.map(({ prefix }) => prefix)).size < named.length)
    refuseOption('apis', 'without two keys for the same URL');
  const listed = apiUrls.map((url) => ({ prefix: prefixOf(readUrl('apiUrls', url)) }));
  // The longest prefix wins. The sort is stable, so for the same URL `apis` wins over `apiUrls`.
  return [...named, ...listed].sort((one, other) => other.prefix.length - one.prefix.length);
}

export function findApi(apis: Api[], target: string | URL): Api | undefined {
  const url = parseUrl(target, globalThis.document?.baseURI);
  if (!url || HIDDEN_PARENT_SEGMENT.test(url.pathname)) return undefined;
  return apis.find(({ prefix }) => `${url.origin}${url.pathname}/`.startsWith(prefix));
}

/** Gives the query for an API's token. A call's own options go on top of the API's. */
export function queryForApi(config: Config, api: ApiOptions, call: TokenOptions = {}): string {
  // An id_token is never meant for a resource, so an entry that names one gets an access token.
  const responseType = api.params?.resource ? 'code' : config.responseType;
  return buildQuery(
    { ...config, responseType },
    { scope: call.scope ?? api.scope, params: { ...api.params, ...call.params } },
  );
}

function readApi(config: Config, url: string, options: unknown): Api {
  const name = `apis["${url}"]`;
  const prefix = prefixOf(readUrl(`${name}'s key`, url));
  if (!isFields(options)) refuseOption(name, 'an object');
  const { scope, params, optional, ...others } = options as ApiOptions;
  // If a misspelt member were ignored, the API would get the default token, which is another's.
  const [unknown] = Object.keys(others);
  if (unknown) refuseOption(name, `without ${unknown}. It takes scope, params and optional`);
  if (optional != null && typeof optional !== 'boolean')
    refuseOption(`${name}.optional`, 'true or false');
  buildQuery(config, { scope, params }, `${name}.`);
  return { prefix, scope, params, optional };
}

function prefixOf({ origin, pathname }: URL): string {
  return `${origin}${withoutFinalSlash(pathname)}/`;
}
