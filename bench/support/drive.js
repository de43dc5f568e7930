import { Pool } from 'undici';

/**
 * Sends `count` requests over `connections` connections to a server on loopback, and returns how
 * many went through each second. `exchange(send, index)` makes one and checks its reply.
 */
export async function drive(url, { count, connections }, exchange) {
  if (new URL(url).hostname !== '127.0.0.1') throw new Error('Load goes to loopback alone.');
  const pool = new Pool(url, { connections, headersTimeout: 30_000, bodyTimeout: 30_000 });

  // dispatch() and not request(): the driver shares the processors with what it measures.
  const send = (options) =>
    new Promise((resolve, reject) => {
      const reply = { text: '' };
      pool.dispatch(
        { method: 'GET', ...options },
        {
          onRequestStart() {},
          onResponseStart: (_, status, headers) => Object.assign(reply, { status, headers }),
          onResponseData: (_, chunk) => (reply.text += chunk),
          onResponseEnd: () => resolve(reply),
          onResponseError: (_, error) => reject(error),
        },
      );
    });

  let sent = 0;
  const startedAt = performance.now();
  try {
    await Promise.all(
      Array.from({ length: connections }, async () => {
        while (sent < count) await exchange(send, sent++);
      }),
    );
    return count / ((performance.now() - startedAt) / 1000);
  } finally {
    sent = count;
    await pool.destroy();
  }
}
