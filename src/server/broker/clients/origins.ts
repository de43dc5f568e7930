import { isLoopback, parseSecureUrl } from '../../../protocol/index.js';
import { refuseOption, type Admission } from '../../shared/index.js';
import { registrableDomainOf, rulesMetBy, withoutFinalDots } from '../support/origin-rules.js';

const STAND_IN_LABEL = 'any-label';
const ORIGIN_FIX =
  'one exact origin such as "https://site-a.example", or a pattern such as "https://*.customer.example" or "http://localhost:*": no path, no "null", and http only on localhost';

/** A URL that may begin with a pattern, as its rule and the rest. */
function split(field: string, text: string): [rule: string, rest: string] | undefined {
  const anyPort = /^([^/]+\/\/[^/]+):\*(?=$|[/?])/;
  const anyLabel = /^https:\/\/\*\./i;
  const url = parseSecureUrl(
    anyPort.test(text)
      ? text.replace(anyPort, '$1')
      : text.replace(anyLabel, `https://${STAND_IN_LABEL}.`),
  );
  if (!url || url.hostname.includes('*')) return;
  const rest = url.href.slice(url.origin.length);
  if (anyPort.test(text))
    return isLoopback(url) && !url.port ? [`${url.origin}:*`, rest] : undefined;
  if (!anyLabel.test(text)) return [url.origin, rest];

  const host = withoutFinalDots(url.hostname);
  if ((registrableDomainOf(host) ?? host) === host) {
    refuseOption(
      field,
      'a pattern under a domain of one owner. Anybody can get a name directly under a public suffix such as "com" or "vercel.app"',
    );
  }
  return [url.origin.replace(STAND_IN_LABEL, '*'), rest];
}

/** A client's pages, and the rules that name them. */
export interface Origins extends Admission {
  rules: string[];
  /** As rules, so each may begin with a pattern. */
  returnUrls?: string[];
}

/** Hears which items of `returnUrls` are left out. */
export type OnBadReturnUrls = (fields: string[]) => void;

function refuseReturnUrls([field = '']: string[]): never {
  refuseOption(field, "a URL on one of this client's origins, with no fragment");
}

/** @throws TypeError that names the bad item, after `path`. */
export function readOrigins(
  path: string,
  { origins, returnUrls = [] }: { origins: string[]; returnUrls?: string[] },
  onBadReturnUrls: OnBadReturnUrls = refuseReturnUrls,
): Origins {
  const rules = new Set(
    origins.map((text, index) => {
      const field = `${path}origins[${index}]`;
      const [rule, rest] = split(field, text) ?? [];
      return rule && rest === '/' ? rule : refuseOption(field, ORIGIN_FIX);
    }),
  );
  const hasOrigin = (origin: string): boolean =>
    (rules.has(origin) && !origin.includes('*')) ||
    rulesMetBy(origin).some((rule) => rules.has(rule));
  const urls: string[] = [];
  const bad: string[] = [];
  for (const [index, text] of returnUrls.entries()) {
    const field = `${path}returnUrls[${index}]`;
    const [rule = '', rest = ''] = split(field, text) ?? [];
    if ((rules.has(rule) || hasOrigin(rule)) && !rest.includes('#')) urls.push(rule + rest);
    else bad.push(field);
  }
  if (bad.length) onBadReturnUrls(bad);
  return {
    rules: [...rules],
    returnUrls: urls,
    hasOrigin,
    returnUrlsOn(origin) {
      const met = rulesMetBy(origin);
      return urls.flatMap((url) => {
        const rule = met.find((one) => url.startsWith(`${one}/`));
        return rule ? origin + url.slice(rule.length) : [];
      });
    },
  };
}
