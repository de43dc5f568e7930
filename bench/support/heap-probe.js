// Preloaded into a server. On SIGUSR2 it collects garbage, and prints the size of what is left.
process.on('SIGUSR2', () => {
  globalThis.gc();
  console.error(`heap: ${process.memoryUsage().heapUsed}`);
});
