// An operator's `clientLookup.url` that knows every id. The argument is a page that all of them list.
import { listen } from '../../test/support/http.js';

const { url, server } = await listen((request, response) => {
  const id = request.url.slice(1);
  const origins = [`https://${id}.test`, process.argv[2]];
  response.end(JSON.stringify({ name: `The site of ${id}`, origins, scopes: ['profile'] }));
});
server.keepAliveTimeout = 0;
console.log(`listening at ${url}\n`);
