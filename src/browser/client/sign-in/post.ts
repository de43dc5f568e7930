import { SIGN_IN_SUFFIX, type Fields } from '../../../protocol/index.js';
import type { Context } from '../context.js';
import type { SilentTokenError } from '../errors.js';
import { accept } from '../http.js';
import { endpoint } from '../token/provider.js';

export async function signInUrl({ provider }: Context, signal: AbortSignal): Promise<string> {
  const url = endpoint(await provider.metadata(signal), 'authorization_endpoint');
  return url.replace(/\/?(?=\?|$)/, SIGN_IN_SUFFIX);
}

/** Posts a form to the sign-in's URL. */
export async function post(
  context: Context,
  form: Record<string, string>,
  signal: AbortSignal,
): Promise<Fields> {
  const url = await signInUrl(context, signal);
  return accept(
    await context.link.send(url, signal, { client_id: context.config.clientId, ...form }),
  );
}

/**
 * The listed URL through which a sign-in can return to `url`, or `''` if there is none. The first
 * release's server does not know the question, and gives `undefined`.
 */
export async function findLanding(
  context: Context,
  url: string,
  signal: AbortSignal,
): Promise<string | undefined> {
  try {
    return (await post(context, { action: 'landing', url }, signal)).landing as string | undefined;
  } catch (error) {
    if ((error as SilentTokenError).oauthError !== 'invalid_grant') throw error;
  }
}
