import { withoutFinalSlash } from '../../protocol/index.js';
import type { ClientOptions } from '../client/index.js';
import { readAttributes } from '../global/index.js';

/** A tag may choose what to ask for, but not whom to ask or to trust. */
const TAG_OPTIONS = [
  'scope',
  'responseType',
  'tokenFormat',
  'timeoutMs',
  'clockToleranceSeconds',
  'apiUrls',
  'params',
  'debug',
];

/** Combines the server's options with those of the first of these tags that has any. */
export function combineOptions(
  fromServer: ClientOptions,
  tags: HTMLScriptElement[],
): ClientOptions {
  const { scope, responseType, apiUrls = [], apis = {}, ...fixedByServer } = fromServer;
  const attributes = tags.map(optionAttributesOf).find((pairs) => pairs.length > 0) ?? [];
  const chosenByTag = readAttributes(Object.fromEntries(attributes));
  // A tag that lists an API's URL has chosen the token for it too.
  const listedByTag = (chosenByTag.apiUrls ?? []).map(withoutFinalSlash);
  const otherApis = Object.entries(apis).filter(
    ([url]) => !listedByTag.includes(withoutFinalSlash(url)),
  );
  return {
    scope,
    responseType,
    ...chosenByTag,
    apiUrls: apiUrls.concat(chosenByTag.apiUrls ?? []),
    apis: otherApis.length ? Object.fromEntries(otherApis) : undefined,
    ...fixedByServer,
  };
}

function optionAttributesOf({ dataset }: HTMLScriptElement): [string, string | undefined][] {
  return TAG_OPTIONS.filter((name) => dataset[name] !== undefined).map((name) => [
    name,
    dataset[name],
  ]);
}
