/** The source folder of each entry point. Each is built as dist/NAME/index.js, a released path. */
export const ENTRIES = {
  client: 'browser/client',
  element: 'browser/element',
  jsx: 'browser/jsx',
  global: 'browser/global-types',
  react: 'browser/react',
  angular: 'browser/angular',
  server: 'server/middleware',
  broker: 'server/broker',
  mock: 'tools/mock',
  cli: 'tools/cli',
};
