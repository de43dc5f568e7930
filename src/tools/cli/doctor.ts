import { parseSecureUrl, withoutFinalSlash } from '../../protocol/index.js';
import { readFlags, required, UsageError } from './arguments.js';
import { examine, type Report, type Target } from '../doctor/index.js';

const HELP = `Usage: silent-token doctor --authority URL --client-id ID --origin ORIGIN

Checks a broker or a gateway by making the requests of a page on ORIGIN. It signs nobody in.
It exits with 1 if a check fails.

  --issuer ISSUER               as the client's option, where it differs from the authority
  --response-type TYPE          id_token or code; by default whichever the provider takes
  --authorization-endpoint URL  as the client's option, for a server with jsonPath`;

function url(flag: string, value: string | undefined): URL {
  const parsed = parseSecureUrl(required(flag, value));
  if (parsed) return parsed;
  throw new UsageError(`--${flag} must be an https URL (http only on localhost).`);
}

export async function run(args: string[]): Promise<void> {
  const flags = readFlags(args, HELP, {
    authority: { type: 'string' },
    'client-id': { type: 'string' },
    origin: { type: 'string' },
    issuer: { type: 'string' },
    'response-type': { type: 'string' },
    'authorization-endpoint': { type: 'string' },
  });
  if (!flags) return;
  const { 'response-type': responseType, 'authorization-endpoint': endpoint } = flags;
  if (responseType && responseType !== 'id_token' && responseType !== 'code') {
    throw new UsageError('--response-type must be id_token or code.');
  }
  const authority = withoutFinalSlash(url('authority', flags.authority).href);
  const target: Target = {
    authority,
    clientId: required('client-id', flags['client-id']),
    origin: url('origin', flags.origin).origin,
    issuer: flags.issuer ?? authority,
    responseType,
    authorizationEndpoint: endpoint ? url('authorization-endpoint', endpoint) : undefined,
  };

  const report: Report = (verdict, check, finding, fix) => {
    // Findings quote the server, which must not be able to write to the terminal.
    const plain = (text: string): string => text.replace(/\p{C}/gu, ' ').slice(0, 500);
    console.log(`${verdict}  ${check.padEnd(13)} ${plain(finding)}`);
    if (fix) console.log(`${' '.repeat(20)}fix: ${plain(fix)}`);
    if (verdict === 'fail') process.exitCode = 1;
  };

  if (await examine(target, report)) {
    console.log('\nNobody was signed in for these checks. Finish by getting a token in a browser.');
  }
}
