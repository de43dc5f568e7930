import Negotiator from 'negotiator';
import {
  encodeTokenReply,
  isFields,
  MEDIA_TYPES,
  type TokenFormat,
} from '../../../protocol/index.js';

/** An encoding, and the media type to label it with. */
export interface Encoding {
  format: TokenFormat;
  contentType: string;
}

export function encodingOf(format: TokenFormat): Encoding {
  return { format, contentType: MEDIA_TYPES[format] };
}

/** In order of preference. The charset lets an `Accept` item that names it match too. */
const OFFERS = new Map<string, Encoding>(
  (
    [
      [MEDIA_TYPES.json, encodingOf('json')],
      [MEDIA_TYPES.xml, encodingOf('xml')],
      ['text/xml', { format: 'xml', contentType: 'text/xml; charset=utf-8' }],
      [MEDIA_TYPES.form, encodingOf('form')],
      // The draft's two misspellings of the form type.
      ['application/x-www-form-encoded', encodingOf('form')],
      ['application/x-www-form-url-encoded', encodingOf('form')],
    ] as const
  ).map(([type, encoding]) => [`${type};charset=utf-8`, encoding]),
);

/** What an `Accept` header asks for; JSON where it asks for nothing that we have. */
export function negotiate(accept: string | null | undefined): Encoding {
  const negotiator = new Negotiator({ headers: { accept: accept || '*/*' } });
  return OFFERS.get(negotiator.mediaType([...OFFERS.keys()]) ?? '') ?? encodingOf('json');
}

/**
 * Encodes a token reply or error as JSON, XML or a form, as an `Accept` header asks.
 * @throws RangeError where that encoding cannot hold a member, as XML cannot hold U+0000.
 */
export function encodeTokenResponse(
  accept: string | null | undefined,
  fields: Readonly<Record<string, unknown>>,
): { contentType: string; body: string } {
  if (!isFields(fields)) throw new TypeError('fields must be an object.');
  const { format, contentType } = negotiate(accept);
  return { contentType, body: encodeTokenReply(format, fields) };
}
