import { GATEWAY } from '../../server/gateway/index.js';
import { readFlags, required } from './arguments.js';
import { prepare } from './serve.js';

const HELP = `Usage: silent-token gateway --config FILE

Gives the provider at "upstream" the JSON mode, token encodings and sign-in, and
passes all other traffic through. FILE is JSON:

  {
    "publicUrl": "https://id.example.com",
    "upstream": "http://127.0.0.1:8080",
    "listen": { "host": "127.0.0.1", "port": 8400 },
    "authorizePath": "/connect/authorize",
    "tokenPath": "/connect/token",
    "clients": { "widget": { "origins": ["https://site-a.example"] } },
    "handoff": { "cookies": ["_session"], "maxAgeSeconds": 28800 }
  }

"listen" and the paths default to the values shown. "handoff" is optional, and needs
SILENT_TOKEN_SECRET, or SILENT_TOKEN_SECRET_FILE: 32 characters or more; a
comma-separated list rotates.

  --check   check the config and exit

SIGHUP reloads. Health: GET /silent-token/health and /silent-token/ready.
All fields: docs/json-mode/gateway.md in the package.`;

export async function run(args: string[]): Promise<void> {
  const flags = readFlags(args, HELP, { config: { type: 'string' }, check: { type: 'boolean' } });
  if (!flags) return;
  const file = required('config', flags.config);
  const service = await prepare(GATEWAY, file, flags.check);
  return flags.check ? console.log(`${file} is a valid config.`) : service.run();
}
