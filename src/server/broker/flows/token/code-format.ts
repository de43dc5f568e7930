import type { ClientSite } from '../../../shared/index.js';
import type { Access } from '../../config/access.js';

export const CODE_FORMAT_VERSION = 2;

/** A code is encrypted, not stored. The store learns of it when it is spent. */
export interface Code extends ClientSite, Access {
  /** The session's id, and the hash of the handle that the request came with. */
  id: string;
  handle?: string;
  jti: string;
  challenge: string;
  nonce?: string;
}
