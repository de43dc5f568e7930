import { sendToProvider } from '../support/direct.js';

export const ADMIN = { username: 'admin', password: 'admin-password' };

async function call(stage, path, options) {
  const { status, text } = await sendToProvider(stage, path, options);
  if (status >= 300) throw new Error(`Keycloak answered ${path} with ${status}.`);
  return text && JSON.parse(text);
}

/** Gives a user of the realm `customers` a realm role, or takes it away, through the admin API. */
export async function setRole(stage, userId, name, isHeld) {
  const { access_token } = await call(stage, '/realms/master/protocol/openid-connect/token', {
    headers: { 'content-type': 'application/x-www-form-urlencoded' },
    body: String(new URLSearchParams({ grant_type: 'password', client_id: 'admin-cli', ...ADMIN })),
  });
  const headers = { authorization: `Bearer ${access_token}` };
  const role = await call(stage, `/admin/realms/customers/roles/${name}`, { headers });
  const body = JSON.stringify([role]);
  await call(stage, `/admin/realms/customers/users/${userId}/role-mappings/realm`, {
    method: isHeld ? 'POST' : 'DELETE',
    // Node frames the body of a DELETE only if it is given the length.
    headers: {
      ...headers,
      'content-type': 'application/json',
      'content-length': Buffer.byteLength(body),
    },
    body,
  });
}
