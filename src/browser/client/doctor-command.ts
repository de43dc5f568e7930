import { currentOrigin, withoutFinalSlash } from '../../protocol/index.js';
import type { Config } from './config.js';

/** Gives the command that makes this client's requests from a terminal, and says what is wrong. */
export function doctorCommand(config: Config): string {
  const { authority, issuer } = config;
  const flags = {
    authority,
    'client-id': config.clientId,
    origin: currentOrigin(),
    'response-type': config.responseType,
    issuer: withoutFinalSlash(issuer) === authority ? undefined : issuer,
    'authorization-endpoint': config.authorizationEndpoint,
  };
  const words = Object.entries(flags).flatMap(([name, value]) =>
    value ? [`--${name}`, quoteForShell(value)] : [],
  );
  return `npx silent-token doctor ${words.join(' ')}`;
}

/** The command is pasted into a shell, where a client id must stay text. */
function quoteForShell(text: string): string {
  return /^[\w.:/@-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
