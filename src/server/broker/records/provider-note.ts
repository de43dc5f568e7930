import { nowInSeconds } from '../../../protocol/index.js';
import { LONGEST_COOKIE_SECONDS } from '../../shared/index.js';
import type { Settings } from '../config/settings.js';
import type { Records } from './records.js';

/** The provider whose users the store's sessions are. */
export interface ProviderNote {
  issuer: string;
  clientId: string;
  endsAt: number;
}

/** Notes the provider in the store, and warns if it was another before. */
export async function noteProvider(
  { provider, log }: Settings,
  notes: Records<ProviderNote>,
): Promise<void> {
  const { clientId } = provider;
  const issuer = new URL(provider.issuer).href;
  let before: ProviderNote | undefined;
  await notes.update('', (stored) => {
    before = stored;
    return { issuer, clientId, endsAt: nowInSeconds() + 10 * LONGEST_COOKIE_SECONDS };
  });
  if (before && before.issuer !== issuer) {
    log(
      `provider.issuer has changed from ${before.issuer} to ${issuer}. Everybody is signed out. Your APIs still see the same issuer, so they will take a user of the new provider for the old provider's user with the same "sub". If those are different people, change publicUrl too.`,
    );
  } else if (before && before.clientId !== clientId) {
    log(
      'provider.clientId has changed. Everybody is signed out, and some providers give each user another "sub" for another client.',
    );
  }
}
