import { createMockProvider } from 'silent-token/mock';
import { toNodeMiddleware } from 'silent-token/server';
import { listen } from './listen.js';

/**
 * Starts the mock provider. A request with the parameter `fault` gets a spoilt reply.
 * The mock's own `listen()` is not used, because its remote control shows everybody's tokens.
 */
export async function startProvider() {
  const { app, url, close } = await listen();
  const mock = createMockProvider({ authority: url });

  function answer(request) {
    mock.setFault(new URL(request.url).searchParams.get('fault'));
    return mock.handle(request);
  }

  // The mock has one fault for all, so requests take turns, and nobody meets another visitor's.
  let lastTurn = Promise.resolve();
  function answerInTurn(request) {
    const reply = lastTurn.then(() => answer(request));
    lastTurn = reply.catch(() => {});
    return reply;
  }

  app.use(toNodeMiddleware(answerInTurn));
  return { url, mock, close };
}
