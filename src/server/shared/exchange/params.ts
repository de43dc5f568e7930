import { isProtocolParam } from '../../../protocol/index.js';
import { invalidRequest, type OAuthError } from './outcome.js';

/** Finds what could make the provider read another request than the one that was checked. */
export function findAmbiguity(params: URLSearchParams): OAuthError | undefined {
  const seen = new Set<string>();
  for (const name of params.keys()) {
    if (!/^[\w.:-]{1,100}$/.test(name)) {
      return invalidRequest('A parameter name has characters other than letters, digits and _.:-');
    }
    // ASP.NET ignores letter case in names, and PHP reads a dot as an underscore.
    const readAs = /[A-Z.]/.test(name) ? name.toLowerCase().replaceAll('.', '_') : name;
    // RFC 8707 2
    if (seen.has(readAs) && readAs !== 'resource')
      return invalidRequest(`The parameter ${name} is repeated.`);
    seen.add(readAs);
    if (readAs === 'request' || readAs === 'request_uri') {
      return invalidRequest(`The parameter ${readAs} is not allowed in this mode.`);
    }
    if (readAs !== name && (isProtocolParam(readAs) || readAs === 'resource')) {
      return invalidRequest(`The parameter ${name} must be spelled ${readAs}.`);
    }
  }
  const responseType = params.get('response_type');
  if (responseType !== 'id_token' && responseType !== 'code') {
    return {
      error: 'unsupported_response_type',
      error_description: 'response_type must be id_token or code.',
    };
  }
}

export function findMissingChallenge(params: URLSearchParams): OAuthError | undefined {
  const hasChallenge =
    params.get('code_challenge') && params.get('code_challenge_method') === 'S256';
  if (params.get('response_type') === 'code' && !hasChallenge) {
    return invalidRequest('response_type=code needs a code_challenge with the method S256.');
  }
}
