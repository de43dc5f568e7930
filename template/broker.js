import { createBroker } from 'silent-token/broker';
import { currentUser, recheckUser } from './sample-login.js';
import { API, BROKER, CUSTOMER } from './settings.js';

export const broker = createBroker({
  publicUrl: BROKER,

  // Your real login goes here. See node_modules/silent-token/docs/broker/own-login.md.
  // For an OpenID provider, set SILENT_TOKEN_CLIENT_SECRET in .env, and replace `login` with:
  //   provider: { issuer: 'https://tenant.example/', clientId: 'abc123' },
  login: {
    url: '/login?next={returnUrl}',
    logoutUrl: '/logout?next={returnUrl}',
    currentUser,
    recheckUser,
  },

  apis: { [API]: { scopes: ['comments:read', 'comments:write'], claims: ['name', 'roles'] } },

  clients: {
    kittens: {
      name: 'All About Kittens',
      origins: [CUSTOMER],
      returnUrls: [`${CUSTOMER}/`],
      scopes: ['profile', 'comments:read', 'comments:write'],
      resources: [API],
      consent: true,
    },
  },

  // A real widget would look the user's roles up in its database.
  addClaims: ({ sub, clientId }) => ({
    roles: sub === 'sample:grace' && clientId === 'kittens' ? ['moderator'] : [],
  }),
});
