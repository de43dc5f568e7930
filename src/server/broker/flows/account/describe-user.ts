import type { Settings } from '../../config/settings.js';
import { withNames } from '../../identity/claims/resolve.js';
import type { UserView } from '../../pages/views.js';
import type { Session } from '../../records/sessions/session.js';

/** The account, as its own user would know it. */
export function describeUser(settings: Settings, { sub, grants }: Session): UserView {
  // The newest grant's word counts.
  const claims = withNames(
    settings,
    grants.reduceRight((older, grant) => ({ ...older, ...grant.claims }), {}),
  );
  const firstOf = (...names: string[]): string | undefined =>
    names
      .map((name) => claims[name])
      .find((value): value is string => typeof value === 'string' && !!value.trim());
  return { sub, name: firstOf('name', 'preferred_username'), email: firstOf('email') };
}
