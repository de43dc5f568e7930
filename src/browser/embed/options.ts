import type { ClientOptions } from '../client/index.js';
import { readAttributes } from '../global/index.js';

/** The server that serves embed.js fills these in. */
export interface Embedded extends ClientOptions {
  scriptUrl?: string;
  /** If the server has no such client, this says why. */
  refusal?: string;
  language?: object;
}

/** A tag may choose what to ask for, but not whom to ask or to trust. */
const TAG_OPTIONS = [
  'scope',
  'responseType',
  'tokenFormat',
  'timeoutMs',
  'clockToleranceSeconds',
  'apiUrls',
  'params',
];
const NOT_OPTIONS = { scriptUrl: undefined, refusal: undefined, language: undefined };

/** Combines the server's options with those of the first of these tags that has any. */
export function combineOptions(embedded: Embedded, tags: HTMLScriptElement[]): ClientOptions {
  const { scope, responseType, apiUrls = [], ...fixedByServer } = { ...embedded, ...NOT_OPTIONS };
  const attributes = tags.map(optionAttributesOf).find((pairs) => pairs.length > 0) ?? [];
  const chosenByTag = readAttributes(Object.fromEntries(attributes));
  return {
    scope,
    responseType,
    ...chosenByTag,
    apiUrls: apiUrls.concat(chosenByTag.apiUrls ?? []),
    ...fixedByServer,
  };
}

function optionAttributesOf({ dataset }: HTMLScriptElement): [string, string | undefined][] {
  return TAG_OPTIONS.filter((name) => dataset[name] !== undefined).map((name) => [
    name,
    dataset[name],
  ]);
}
