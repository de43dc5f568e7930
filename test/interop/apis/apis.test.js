import { decodeJwt, decodeProtectedHeader, generateKeyPair, SignJWT } from 'jose';
import { beforeAll, describe, expect, test } from 'vitest';
import { send } from '../../support/http.js';
import { API, OTHER_API, startDeployment } from './deployment.js';
import { LIBRARIES, startApi } from './libraries.js';

const USERS = [
  { sub: 'moderator', roles: ['reader', 'moderator'] },
  { sub: 'reader', roles: ['reader'] },
  { sub: 'roleless' },
  { sub: 'retired', roles: 'ex-moderator' },
];
const SITE_A = { clientId: 'site-a', scope: 'comments:read comments:write' };
const SITE_B = { clientId: 'site-b', scope: 'comments:read' };

describe.each(['RS256', 'ES256'])('with %s', (algorithm) => {
  let deployment;
  beforeAll(async () => {
    deployment = await startDeployment(algorithm, USERS);
    return deployment.stop;
  });
  const tokenOf = async (sub, options) => (await deployment.tokensOf(sub, options)).token;

  describe.each(Object.keys(LIBRARIES))('%s', (library) => {
    let api;
    beforeAll(async () => {
      api = await startApi(library, { issuer: deployment.issuer, audience: API });
      return api.stop;
    });
    const list = (token) => deployment.call('GET', `${api.url}/comments`, token);
    const remove = (token) => deployment.call('DELETE', `${api.url}/comments/1`, token);

    test('accepts the access token, and tells one customer from another', async () => {
      for (const site of [SITE_A, SITE_B]) {
        const token = await tokenOf('reader', site);
        expect(decodeProtectedHeader(token)).toMatchObject({ alg: algorithm, typ: 'at+jwt' });
        const { status, text } = await list(token);
        expect(status, api.output).toBe(200);
        expect(JSON.parse(text)).toEqual({ user: 'reader', customer: site.clientId });
      }
    });

    test('tells a moderator from everyone else', async () => {
      const statusOf = async (sub) => (await remove(await tokenOf(sub, SITE_A))).status;
      expect(await statusOf('moderator')).toBe(204);
      expect(await statusOf('reader')).toBe(403);
      expect(await statusOf('roleless')).toBe(403);
      expect(await statusOf('retired')).toBeOneOf([401, 403]);
    });

    test('refuses a token that lacks the scope', async () => {
      expect(await remove(await tokenOf('moderator', SITE_B))).toMatchObject({ status: 403 });
      const writeOnly = await tokenOf('moderator', { ...SITE_A, scope: 'comments:write' });
      expect(await list(writeOnly)).toMatchObject({ status: 403 });
    });

    test('refuses an id_token', async () => {
      const { idToken } = await deployment.tokensOf('moderator', SITE_A);
      expect(decodeJwt(idToken)).toMatchObject({ iss: deployment.issuer, aud: 'site-a' });
      expect(await list(idToken)).toMatchObject({ status: 401 });
    });

    test("refuses another API's token", async () => {
      const token = await tokenOf('moderator', { ...SITE_A, clientId: 'other' });
      expect(decodeJwt(token)).toMatchObject({ aud: OTHER_API, scope: SITE_A.scope });
      expect(await list(token)).toMatchObject({ status: 401 });
    });

    test('refuses a token that the broker did not sign, and a call with none', async () => {
      const real = await tokenOf('moderator', SITE_A);
      const copy = await new SignJWT(decodeJwt(real))
        .setProtectedHeader(decodeProtectedHeader(real))
        .sign((await generateKeyPair(algorithm)).privateKey);
      expect(await list(copy)).toMatchObject({ status: 401 });
      expect(await remove(undefined)).toMatchObject({ status: 401 });
    });

    test('allows any origin, and no cookies', async () => {
      const { headers } = await send(`${api.url}/comments`, {
        headers: { origin: 'https://new-customer.example' },
      });
      expect(headers['access-control-allow-origin']).toBe('*');
      expect(headers).not.toHaveProperty('access-control-allow-credentials');
      expect(headers).not.toHaveProperty('set-cookie');
    });
  });
});
