import { timingSafeEqual } from 'node:crypto';
import { readSecret } from '../../../config/index.js';
import {
  jsonReply,
  refuseOption,
  setHeader,
  type Call,
  type Handler,
  type Reply,
} from '../../../shared/index.js';
import { hash } from '../../support/hash.js';
import { explain } from '../../support/outage.js';
import type { Context } from '../context.js';
import { createOperations } from './operations.js';

type Needs = Pick<
  Context,
  'settings' | 'warn' | 'sessions' | 'browsers' | 'consents' | 'keys' | 'locks' | 'prepare'
>;

const SECRET = 'SILENT_TOKEN_ADMIN_SECRET';
const MIN_SECRET_LENGTH = 32;

type Methods = Record<string, (sub: string) => Promise<object | void>>;

function readAdminSecret({ settings }: Pick<Context, 'settings'>): string {
  const secret = readSecret(SECRET)?.trim() ?? '';
  if (
    secret.length < MIN_SECRET_LENGTH ||
    /[^!-~]/.test(secret) ||
    [...settings.secrets, readSecret('SILENT_TOKEN_LOOKUP_SECRET')?.trim()].includes(secret)
  ) {
    refuseOption(
      `With "admin", the variable ${SECRET}`,
      `${MIN_SECRET_LENGTH} characters or more, with no blanks, and unlike the other secrets. Make one with: openssl rand -base64 32`,
    );
  }
  return secret;
}

function refusal(
  status: number,
  error: string,
  description: string,
  header?: [string, string],
): Reply {
  const reply = jsonReply(status, { error, error_description: description });
  if (header) setHeader(reply, ...header);
  return reply;
}

function decode(segment: string): string | undefined {
  try {
    return decodeURIComponent(segment);
  } catch {
    return;
  }
}

/** The operator's calls over HTTP, for a port of their own. */
export function adminHandler(context: Needs): Handler {
  // Hashes are of one length, so the comparison's time does not even give the secret's length away.
  const expected = Buffer.from(hash(readAdminSecret(context)));
  const isOperator = ({ headers }: Call): boolean => {
    const [, given = ''] = /^bearer\s+(\S+)\s*$/i.exec(headers.get('authorization') ?? '') ?? [];
    return timingSafeEqual(Buffer.from(hash(given)), expected);
  };
  const { getUser, signOut, forget, replaceKeys } = createOperations(context);
  const routes: [RegExp, Methods][] = [
    [/^\/users\/([^/]+)\/?$/i, { GET: getUser, DELETE: forget }],
    [/^\/users\/([^/]+)\/sign-out\/?$/i, { POST: signOut }],
    [/^\/keys\/replace\/?$/i, { POST: replaceKeys }],
  ];

  return async (call) => {
    if (!isOperator(call)) {
      context.warn(`A request to the admin port is refused, because it lacks ${SECRET}.`);
      return refusal(401, 'invalid_token', `Send ${SECRET} as a bearer token.`, [
        'www-authenticate',
        'Bearer',
      ]);
    }
    const [path, methods] = routes.find(([one]) => one.test(call.path)) ?? [];
    if (!path || !methods)
      return refusal(
        404,
        'not_found',
        'The routes are /users/{sub}, /users/{sub}/sign-out and /keys/replace, with sub percent-encoded.',
      );
    const allowed = Object.keys(methods);
    if (!allowed.includes(call.method))
      return refusal(405, 'invalid_request', `The method must be ${allowed.join(' or ')}.`, [
        'allow',
        allowed.join(', '),
      ]);
    const [, segment] = path.exec(call.path) ?? [];
    const sub = decode(segment ?? '');
    if (segment && !sub?.trim())
      return refusal(400, 'invalid_request', "sub must be a user's id, percent-encoded.");
    try {
      return jsonReply(200, { ...(await methods[call.method]?.(sub as string)) });
    } catch (error) {
      const { status, refused } = explain(error, context.settings.log);
      return jsonReply(status, refused);
    }
  };
}
