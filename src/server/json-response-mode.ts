import { asksForJson, routeOf } from '../protocol/index.js';
import { answerJsonRequest } from './exchange/answer.js';
import { askThrough, toResponse } from './exchange/web.js';
import type { Middleware } from './middleware.js';
import { readSite, type Site, type SiteOptions } from './options.js';

/** Options of `jsonResponseMode`. */
export type JsonResponseModeOptions = SiteOptions;

/**
 * Gives the provider behind it `response_mode=json`, and leaves every other request alone.
 * @throws TypeError that names a bad option.
 */
export function jsonResponseMode(options: JsonResponseModeOptions): Middleware {
  const site = readSite(options);
  return (request, next) => {
    const url = new URL(request.url);
    return isJsonRequest(site, url)
      ? answerJsonRequest(site, request, url.searchParams, askThrough(next)).then(toResponse)
      : next(request);
  };
}

export function isJsonRequest({ authorizePath, jsonPath }: Site, url: URL): boolean {
  return (
    routeOf(url.pathname) === routeOf(jsonPath ?? authorizePath) &&
    (jsonPath !== undefined || asksForJson(url.searchParams))
  );
}
