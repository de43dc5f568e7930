import { brokerProduct, Outage, tryProvider } from '../../server/broker/service/index.js';
import { readFlags, required } from './arguments.js';
import { blame, prepare } from './serve.js';

const HELP = `Usage: silent-token broker --config FILE

Gives your pages tokens for any OpenID Connect provider, of which it is an ordinary
client. Register {publicUrl}/callback there as the redirect URI. FILE is JSON:

  {
    "publicUrl": "https://auth.widget.example",
    "listen": { "host": "127.0.0.1", "port": 8400 },
    "provider": { "issuer": "https://tenant.example/", "clientId": "abc123" },
    "apis": { "https://api.widget.example": { "scopes": ["comments:read"] } },
    "clients": {
      "widget": {
        "origins": ["https://site-a.example"],
        "scopes": ["profile", "comments:read"],
        "resources": ["https://api.widget.example"]
      }
    },
    "store": "./silent-token-data"
  }

"listen" and "store" default to the values shown. It needs two secrets, each in its
variable or in a file that the variable with _FILE after its name points to:

  SILENT_TOKEN_SECRET         32 characters or more; a comma-separated list rotates
  SILENT_TOKEN_CLIENT_SECRET  the one that the provider gave you

SILENT_TOKEN_STORE can give the store's URL, where that holds a password.
With "clientLookup" it sends SILENT_TOKEN_LOOKUP_SECRET, if that is set.
"admin" needs SILENT_TOKEN_ADMIN_SECRET.

  --check    check the config, try it at the provider, and exit
  --offline  with --check: leave the provider alone

SIGHUP reloads. Health: GET /silent-token/health and /silent-token/ready.
All fields: docs/broker/config.md in the package.`;

export async function run(args: string[]): Promise<void> {
  const flags = readFlags(args, HELP, {
    config: { type: 'string' },
    check: { type: 'boolean' },
    offline: { type: 'boolean' },
  });
  if (!flags) return;
  const file = required('config', flags.config);
  const service = await prepare(brokerProduct(), file, flags.check);
  if (!flags.check) return service.run();
  const forApis = `Your APIs must expect exactly this issuer: ${service.about?.issuer}`;
  if (flags.offline)
    return console.log(`${file} is a valid config. The provider was not asked.\n${forApis}`);

  const { issuer } = service.config.provider;
  const warnings = await tryProvider(service.config).catch((error: Error) => {
    if (!(error instanceof Outage)) return blame(file)(error);
    if (error.details.isMisconfigured) return blame(file)(new Error(error.forOperator));
    throw new Error(
      `${error.forOperator} Check that ${issuer} is right and running, or add --offline.`,
    );
  });
  for (const warning of warnings) console.log(`Warning: ${warning}`);
  console.log(
    `${file} is a valid config, and ${issuer} did not refuse the client or its secret.\n${forApis}`,
  );
}
