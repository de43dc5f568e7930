import { randomUUID } from 'node:crypto';
import express from 'express';

const LOOPBACK_HOSTS = ['localhost', '127.0.0.1', '[::1]'];

/** The broker would refuse such an entry later, when the customer is no longer there to be told. */
function findMistake({ name, site }) {
  if (typeof name !== 'string' || !name.trim())
    return { field: 'name', error: 'Give your site a name.' };
  if (typeof site !== 'string' || !URL.canParse(site))
    return { field: 'site', error: 'Give a whole address, such as https://kitten.example.' };
  const { protocol, hostname } = new URL(site);
  if (hostname.includes('*'))
    return { field: 'site', error: 'Give the address of one site, without a star.' };
  if (protocol !== 'https:' && !(protocol === 'http:' && LOOPBACK_HOSTS.includes(hostname)))
    return { field: 'site', error: 'The address must begin with https://, except on localhost.' };
}

/** A widget business's sign-up, with a Map for its database. The broker asks `/internal/clients/{clientId}`. */
export function createCustomers(apiUrl) {
  const customers = new Map();

  function add({ body = {} }, response) {
    const mistake = findMistake(body);
    if (mistake) return response.status(400).json(mistake);
    const clientId = `c-${randomUUID().slice(0, 8)}`;
    const { origin } = new URL(body.site);
    customers.set(clientId, {
      name: body.name.trim(),
      origins: [origin],
      returnUrls: [`${origin}/your-site`],
      scopes: ['profile', 'comments:read', ...(body.mayWrite ? ['comments:write'] : [])],
      resources: [apiUrl],
    });
    response.json({ clientId });
  }

  function find({ params }, response) {
    const customer = customers.get(params.clientId);
    if (customer) response.json(customer);
    else response.sendStatus(404);
  }

  function remove({ params }, response) {
    customers.delete(params.clientId);
    response.sendStatus(204);
  }

  const router = express.Router();
  // Only JSON is read, which no page of another origin can post here.
  router.post('/customers', express.json(), add);
  router.route('/customers/:clientId').get(find).delete(remove);
  // A real one is on a private network, or checks SILENT_TOKEN_LOOKUP_SECRET.
  router.get('/internal/clients/:clientId', find);
  return router;
}
