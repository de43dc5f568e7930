// api.js
import cors from 'cors';
import express from 'express';
import { auth, requiredScopes } from 'express-oauth2-jwt-bearer';

const { ISSUER, AUDIENCE, PORT = 3000 } = process.env;
const app = express();

// First, so that a preflight needs no token and a page can read a refusal.
app.use(cors({ origin: '*', maxAge: 7200 }));
app.use(auth({ issuerBaseURL: ISSUER, audience: AUDIENCE, strict: true }));

app.get('/comments', requiredScopes('comments:read'), (request, response) => {
  const { sub, client_id } = request.auth.payload;
  response.json({ user: sub, customer: client_id });
});

app.delete('/comments/:id', requiredScopes('comments:write'), (request, response) => {
  const roles = [request.auth.payload.roles].flat();
  response.sendStatus(roles.includes('moderator') ? 204 : 403);
});

// Express's own handler would answer each refusal with a stack trace.
app.use((error, request, response, next) => {
  if (!error.headers) return next(error);
  response.set(error.headers).sendStatus(error.status);
});

const server = app.listen(PORT, '127.0.0.1', (error) => {
  if (error) throw error;
  console.log(`Listening on 127.0.0.1:${server.address().port}`);
});
