import { posix } from 'node:path';

const [SHARED, JSON_MODE, ADAPTERS] = ['server/shared', 'server/json-mode', 'server/adapters'];
const [CONFIG, SERVICE, CLIENT] = ['server/config', 'server/service', 'browser/client'];
const [INTERNALS, GLOBAL, BINDINGS] = [`${CLIENT}/internals`, 'browser/global', 'browser/bindings'];

/** For each folder of src/: the folders whose index it may import, the packages, and whether Node's. */
const LAYERS = {
  protocol: { packages: ['jose'] },

  [CLIENT]: { folders: ['protocol'], packages: ['jose'] },
  [GLOBAL]: { folders: [CLIENT, INTERNALS] },
  [BINDINGS]: { folders: ['protocol', CLIENT, INTERNALS] },
  'browser/script': { folders: [CLIENT, GLOBAL] },
  'browser/element': { folders: [CLIENT, BINDINGS, GLOBAL] },
  'browser/embed': { folders: ['protocol', CLIENT, GLOBAL, 'browser/element'] },
  'browser/script-with-button': { folders: ['browser/script', 'browser/element'] },
  'browser/global-types': { folders: [CLIENT, 'browser/element'] },
  'browser/jsx': { folders: [BINDINGS, 'browser/element'], packages: ['react'] },
  'browser/react': { folders: [CLIENT, BINDINGS], packages: ['react'] },
  'browser/angular': { folders: [CLIENT, BINDINGS], packages: ['@angular/.+', 'rxjs'] },

  [SHARED]: { folders: ['protocol'], packages: ['jose', 'cookie', 'negotiator', 'quick-lru'] },
  [JSON_MODE]: { folders: ['protocol', SHARED], packages: ['jose', 'cookie'] },
  [ADAPTERS]: { folders: [SHARED] },
  'server/middleware': { folders: ['protocol', SHARED, JSON_MODE, ADAPTERS] },
  [CONFIG]: { folders: ['protocol'], packages: ['valibot', 'jsonc-parser'], node: true },
  [SERVICE]: { folders: [SHARED, ADAPTERS, CONFIG], packages: ['pino', 'prom-client'], node: true },
  'server/store': { packages: ['@redis/client', 'pg'], node: true },
  'server/gateway': {
    folders: ['protocol', SHARED, JSON_MODE, ADAPTERS, CONFIG, SERVICE],
    packages: ['undici', 'valibot'],
    node: true,
  },
  'server/broker': {
    folders: ['protocol', SHARED, ADAPTERS, CONFIG, SERVICE, 'server/store'],
    packages: ['jose', 'openid-client', 'undici', 'valibot', 'negotiator', 'tldts', 'quick-lru'],
    node: true,
  },

  'tools/mock': { folders: ['protocol', 'server/middleware'], packages: ['jose', 'cookie', 'msw'] },
  'tools/doctor': { folders: ['protocol'], packages: ['jose', 'tldts'] },
  'tools/cli': {
    folders: [
      'protocol',
      CONFIG,
      SERVICE,
      'server/gateway',
      'server/broker/service',
      'tools/doctor',
      'tools/mock/provider',
    ],
    node: true,
  },
};

const BROKER_BASE = ['support', 'config'];

/** For each folder of the broker: the others that it may use. The files beside them wire them all. */
const BROKER_LAYERS = {
  support: [],
  config: ['support'],
  clients: BROKER_BASE,
  records: BROKER_BASE,
  identity: BROKER_BASE,
  pages: BROKER_BASE,
  flows: [...BROKER_BASE, 'clients', 'records', 'identity', 'pages'],
};

function patternsFor(layer, depth, { folders = [], packages = [], node }) {
  const others = folders.map((folder) => posix.relative(layer, folder).replaceAll('.', '\\.'));
  const top = `(\\.\\./){${depth}}`;
  return [
    {
      regex: `^${top}(?=\\.\\./)(?!(${others.join('|')})/index\\.js$)`,
      message: `src/${layer} may import the index of: ${folders.join(', ') || 'nothing'}.`,
    },
    {
      regex: `^(?!\\.|node:|(${packages.join('|')})$)`,
      message: `src/${layer} may import: ${packages.join(', ') || 'no package'}.`,
    },
    ...(node
      ? []
      : [{ regex: '^node:', allowTypeImports: true, message: 'This runs in browsers too.' }]),
  ];
}

function restrictImports(folder, depth, patterns) {
  return {
    files: [`src/${folder}/${'*/'.repeat(depth)}*.ts`],
    rules: { 'no-restricted-imports': ['error', { patterns }] },
  };
}

const DEPTHS = [0, 1, 2];

const folderRules = Object.entries(LAYERS).flatMap(([layer, allowed]) =>
  DEPTHS.map((depth) => restrictImports(layer, depth, patternsFor(layer, depth, allowed))),
);

const brokerRules = Object.entries(BROKER_LAYERS).flatMap(([layer, below]) =>
  DEPTHS.map((depth) =>
    restrictImports(`server/broker/${layer}`, depth, [
      ...patternsFor('server/broker', depth + 1, LAYERS['server/broker']),
      {
        regex: `^(\\.\\./){${depth + 1}}(?!(${['\\.\\.', ...below].join('|')})/)`,
        message: `The broker's ${layer}/ may use: ${below.join(', ') || 'no other layer'}.`,
      },
    ]),
  ),
);

const flowsNameTheirNeeds = {
  files: ['src/server/broker/flows/**/*.ts'],
  rules: {
    'no-restricted-syntax': [
      'error',
      {
        selector: "TSTypeAnnotation > TSTypeReference[typeName.name='Context']",
        message: "A step names what it needs, as in Pick<Context, 'sessions'>.",
      },
    ],
  },
};

/** ESLint configs that hold each folder, and its subfolders, to its row of the tables above. */
export const layerRules = [...folderRules, ...brokerRules, flowsNameTheirNeeds];
