import { randomBytes } from 'node:crypto';
import { existsSync, writeFileSync } from 'node:fs';

// Git ignores .env, so a fresh clone has no secret yet.
if (!existsSync('.env') && !process.env.SILENT_TOKEN_SECRET) {
  const secret = randomBytes(32).toString('base64url');
  writeFileSync('.env', `SILENT_TOKEN_SECRET=${secret}\n`, { mode: 0o600 });
}
if (existsSync('.env')) process.loadEnvFile('.env');

function readPort(variable, usual) {
  const port = Number(process.env[variable] || usual);
  if (Number.isInteger(port) && port > 0 && port < 65536) return port;
  console.error(`${variable} must be a number from 1 to 65535.`);
  process.exit(1);
}

export const PORT = readPort('PORT', 3000);
export const CUSTOMER_PORT = readPort('CUSTOMER_PORT', 8081);

export const APP = new URL(`http://localhost:${PORT}`).origin;
export const BROKER = `${APP}/auth`;
export const API = `${APP}/api`;

// To a browser, 127.0.0.1 is another site than localhost, so the rules for third-party cookies apply.
export const CUSTOMER = new URL(`http://127.0.0.1:${CUSTOMER_PORT}`).origin;
