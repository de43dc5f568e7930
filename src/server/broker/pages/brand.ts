import { parseSecureUrl } from '../../../protocol/index.js';
import { refuseOption, type Theme } from '../../shared/index.js';
import type { BrokerBrand } from '../config/look.js';
import { accentStyle } from './accent.js';

function readLogo(given: string): URL {
  const url = parseSecureUrl(given);
  // A URL's host may hold ";" and "*", which mean something else in a Content-Security-Policy.
  return url && /^[a-z\d.-]+$/.test(url.hostname)
    ? url
    : refuseOption(
        'brand.logoUrl',
        'an https URL such as "https://widget.example/logo.svg" (http only on localhost), with a plain host name and no password',
      );
}

export function readBrand({ name, logoUrl, accent }: BrokerBrand = {}): Theme<unknown>['brand'] {
  return {
    name,
    logo: logoUrl === undefined ? undefined : readLogo(logoUrl),
    style: accent === undefined ? undefined : accentStyle(accent),
  };
}
