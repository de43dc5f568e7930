import type { Cipher } from '../../shared/index.js';

/** The pages that have a form. */
export type FormPage = 'consent' | 'account' | 'sign-out';
export type FormCipher = Cipher<{ page: FormPage; shown: unknown }>;
