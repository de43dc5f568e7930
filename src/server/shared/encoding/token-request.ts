import { decodeText, encodeForm, MEDIA_TYPES, parseObject } from '../../../protocol/index.js';
import { parseObjectKeepingDigits } from './json-text.js';

/** A token request's body as the provider expects it. */
export interface TokenBody {
  body: Uint8Array<ArrayBuffer> | string;
  contentType?: string;
  /** The `format` parameter, which is ours and so is taken out. */
  format?: string;
}

/**
 * Makes a form of a JSON body, going by what the body is rather than by its label.
 * @throws RangeError for a body that claims to be JSON and is neither that nor a form.
 */
export function readTokenBody(bytes: Uint8Array<ArrayBuffer>, contentType?: string): TokenBody {
  const labelledJson = /^[^;]*[/+]json\s*(;|$)/i.test(contentType ?? '');
  const text = decodeText(bytes).trim();

  if (/^[\w.%*:[\]-]+=/.test(text)) {
    // The bytes stay as they came: they may be in a charset that only the provider knows.
    const labelledForm = contentType?.toLowerCase().startsWith(MEDIA_TYPES.form);
    const untouched = !new URLSearchParams(text).has('format') && /^[\w.%]{2}/.test(head(bytes));
    const { rest, format } = takeFormat(text);
    return {
      body: untouched ? bytes : rest,
      contentType: labelledForm ? contentType : MEDIA_TYPES.form,
      format,
    };
  }
  if (!labelledJson && !text.startsWith('{')) return { body: bytes, contentType };

  const { rest, format } = takeFormat(jsonToForm(bytes));
  return { body: rest, contentType: MEDIA_TYPES.form, format };
}

/** The first two bytes, which show a byte-order mark, UTF-16 or a leading blank. */
function head(bytes: Uint8Array): string {
  return String.fromCharCode(...bytes.subarray(0, 2));
}

/** Splits `format` off a form or a query, and leaves the other pairs as they were written. */
export function takeFormat(form: string): { rest: string; format?: string } {
  const pairs = form.split('&').filter((pair) => !/^format(=|$)/.test(pair));
  return { rest: pairs.join('&'), format: new URLSearchParams(form).get('format') || undefined };
}

function toJsonText(value: unknown): string {
  try {
    return JSON.stringify(value);
  } catch {
    throw new RangeError('The JSON body is nested too deep.');
  }
}

function jsonToForm(bytes: Uint8Array): string {
  let text;
  try {
    text = decodeText(bytes, { fatal: true });
  } catch {
    throw new RangeError('The JSON body is not in UTF-8.');
  }
  const fields = parseObject(text);
  const asText = parseObjectKeepingDigits(text);
  if (!fields || !asText) throw new RangeError('The body is not a well-formed JSON object.');

  return encodeForm(
    Object.entries(asText).flatMap(([name, value]) => {
      const items: unknown[] = Array.isArray(value) ? value : [value];
      // OAuth sends structured parameters, such as `authorization_details`, as JSON text.
      if (items.some((item) => item !== null && typeof item === 'object')) {
        return [[name, toJsonText(fields[name])]];
      }
      return items.flatMap((item): [string, string][] =>
        item === null ? [] : [[name, `${item as string | boolean}`]],
      );
    }),
  );
}
