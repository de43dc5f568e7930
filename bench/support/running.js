/** Runs `work(keep)`, and then stops every server that it has given to `keep`, the last first. */
export async function withServers(work) {
  const servers = [];
  try {
    await work(async (starting) => {
      const server = await starting;
      servers.unshift(server);
      return server;
    });
  } finally {
    for (const server of servers) await server.stop();
  }
}
