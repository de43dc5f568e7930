import { randomUUID } from 'node:crypto';
import express from 'express';

/** A widget business's sign-up, with a Map for its database. The broker asks `/internal/clients/{clientId}`. */
export function createCustomers(apiUrl) {
  const customers = new Map();

  return (
    express
      .Router()
      // Only JSON is read, which no page of another origin can post here.
      .post('/customers', express.json(), (request, response) => {
        const { name, site, mayWrite } = request.body ?? {};
        if (!URL.canParse(site))
          return response.status(400).json({ error: 'The site must be a URL.' });
        const clientId = `c-${randomUUID().slice(0, 8)}`;
        customers.set(clientId, {
          name,
          origins: [new URL(site).origin],
          scopes: ['profile', 'comments:read', ...(mayWrite ? ['comments:write'] : [])],
          resources: [apiUrl],
        });
        response.json({ clientId });
      })
      .delete('/customers/:clientId', ({ params }, response) => {
        response.sendStatus(customers.delete(params.clientId) ? 204 : 404);
      })
      // A real one is on a private network, or checks SILENT_TOKEN_LOOKUP_SECRET.
      .get('/internal/clients/:clientId', ({ params }, response) => {
        const customer = customers.get(params.clientId);
        if (customer) response.json(customer);
        else response.sendStatus(404);
      })
  );
}

export const BRAND = { name: 'Acme Comments', accent: '#4f46e5' };

/** Words for the API's scopes on the consent page. */
export const TEXTS = {
  en: {
    'scope.comments:read': 'Read comments',
    'scope.comments:write': 'Write and delete comments',
  },
  de: {
    'scope.comments:read': 'Kommentare lesen',
    'scope.comments:write': 'Kommentare schreiben und löschen',
  },
};
