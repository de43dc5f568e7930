import { createProvider } from '../mock/provider/index.js';
import { listenFailure, readFlags, UsageError } from './arguments.js';

const HELP = `Usage: silent-token mock [options]

Runs a mock provider on loopback, with a login page at /login.

  --port PORT         default 8401; 0 takes a free one
  --user NAME         start with this user signed in
  --lifetime SECONDS  the life of tokens; default 300
  --audience AUDIENCE the aud of access tokens; default: the client id
  --api URL           give access tokens as a broker does for this API
  --scope SCOPE       a scope of that API; may be repeated
  --claim NAME        a claim that its tokens have; may be repeated
  --original          act as the original OWIN server
  --origin ORIGIN     admit this origin alone; may be repeated
                      (by default: any client on any loopback origin)
  --client-id ID      the client that --origin is for; default test-client`;

function wholeNumber(flag: string, text: string, most: number): number {
  if (/^\d+$/.test(text.trim()) && +text <= most) return +text;
  throw new UsageError(`--${flag} must be a whole number from 0 to ${most}.`);
}

export async function run(args: string[]): Promise<void> {
  const flags = readFlags(args, HELP, {
    port: { type: 'string' },
    user: { type: 'string' },
    lifetime: { type: 'string' },
    audience: { type: 'string' },
    api: { type: 'string' },
    scope: { type: 'string', multiple: true },
    claim: { type: 'string', multiple: true },
    original: { type: 'boolean' },
    origin: { type: 'string', multiple: true },
    'client-id': { type: 'string' },
  });
  if (!flags) return;
  const { origin: origins, user, 'client-id': clientId = 'test-client' } = flags;
  const port = wholeNumber('port', flags.port ?? '8401', 65_535);

  if (!flags.api && (flags.scope ?? flags.claim))
    throw new UsageError('--scope and --claim need --api.');
  let provider;
  try {
    provider = createProvider({
      clientId,
      audience: flags.audience,
      apis: flags.api ? { [flags.api.trim()]: { scopes: flags.scope, claims: flags.claim } } : {},
      clients: origins && { [clientId]: { origins } },
    });
  } catch (error) {
    throw new UsageError(`--origin: ${(error as Error).message}`);
  }
  provider.setLifetime(wholeNumber('lifetime', flags.lifetime ?? '300', 1e9));
  provider.setOriginalServer(flags.original ?? false);
  if (user) provider.signIn({ sub: user, name: user });

  const { url, close } = await provider.listen(port).catch((error: Error) => {
    throw listenFailure(error, `port ${port}`, '--port');
  });
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void close());
  console.log(`Mock provider at ${url} (${origins ? `client id ${clientId}` : 'any client id'})`);
}
