import { LOGIN_SECONDS, nowInSeconds } from '../../../protocol/index.js';
import { isNavigation, readForm, type Call } from '../../shared/index.js';
import type { Context } from './context.js';
import type { FormPage } from './form-format.js';

// The forms of the broker's own pages. Each has an encrypted field that says what its page showed, and to whom.

const FORMAT_VERSION = 1;
const FIELD = 'shown';

/** Whether a browser says that one of our pages posted this. A server can say so too, so it proves nothing without cookies. */
export function isOwnPost(origin: string, call: Call): boolean {
  const { method, headers } = call;
  return (
    method === 'POST' &&
    isNavigation(call) &&
    headers.get('origin') === origin &&
    (headers.get('sec-fetch-site') ?? 'same-origin') === 'same-origin'
  );
}

/** A form's hidden fields. */
export async function encryptForm(
  { forms }: Pick<Context, 'forms'>,
  page: FormPage,
  shown: unknown,
): Promise<Record<string, string>> {
  return {
    [FIELD]: await forms.encrypt(
      { page, shown, exp: nowInSeconds() + LOGIN_SECONDS },
      FORMAT_VERSION,
    ),
  };
}

/** A posted form and what was encrypted into it, unless it is too old or comes from anywhere but that page. */
export async function openForm<Shown>(
  { forms, settings }: Pick<Context, 'settings' | 'forms'>,
  page: FormPage,
  call: Call,
): Promise<[fields: URLSearchParams, shown: Shown] | undefined> {
  const fields = isOwnPost(settings.origin, call) && (await readForm(call));
  const decrypted = fields && (await forms.decrypt(fields.get(FIELD) ?? ''));
  if (!fields || typeof decrypted !== 'object') return;
  const { version, claims } = decrypted;
  return version === FORMAT_VERSION && claims.page === page
    ? [fields, claims.shown as Shown]
    : undefined;
}
