import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

const core = ['cluster', 'placement', 'operations', 'ports', 'store', 'responses', 'triggers'];
const configuration = [...core, 'actions', 'listeners', 'autoscaling'];
const engine = [...configuration, 'engine'];

/** The folders of `src/` that each folder may import. The edges may import any, and all may import `lib`. */
const mayImport = {
  lib: [],
  cluster: [],
  placement: ['cluster'],
  operations: ['cluster'],
  ports: ['cluster', 'operations'],
  responses: ['cluster', 'operations'],
  triggers: ['cluster', 'placement', 'operations'],
  store: ['ports'],
  zookeeper: ['cluster', 'operations', 'ports'],
  solr: ['cluster', 'operations', 'ports'],
  actions: core,
  listeners: [...core, 'actions'],
  autoscaling: configuration,
  history: configuration,
  extensions: configuration,
  engine,
  capacity: engine,
  risks: engine,
  requests: engine,
  restarts: engine,
  daemon: [...engine, 'history', 'capacity', 'risks', 'requests', 'restarts', 'metrics'],
  simulator: [...engine, 'requests', 'daemon'],
};
const folders = [...Object.keys(mayImport), 'http', 'cli', 'settings', 'metrics', 'ui'];

const layers = Object.entries(mayImport).map(([folder, listed]) => {
  const allowed = folder === 'lib' ? listed : ['lib', ...listed];
  // `solr/` has a `metrics/` of its own.
  const own = folder === 'solr' ? [folder, 'metrics'] : [folder];
  const forbidden = folders.filter((other) => !own.includes(other) && !allowed.includes(other));
  const pattern = {
    regex: `^(\\.\\./)+(${forbidden.join('|')})/`,
    message: `Imports run one way: ${folder}/ may import ${allowed.join(', ') || 'no other folder'}.`,
  };
  return { files: [`src/${folder}/**`], rules: { 'no-restricted-imports': ['error', { patterns: [pattern] }] } };
});

const pageImports = {
  regex: `^(\\.\\./)+(${folders.filter((folder) => !/^(lib|responses|cluster)$/.test(folder)).join('|')})/`,
  allowTypeImports: true,
  message: 'The dashboard talks HTTP only: it may import lib/ and responses/.',
};

export default defineConfig(
  { ignores: ['dist', 'coverage'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    files: ['src/**/*.{ts,tsx}'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
    },
  },
  {
    rules: {
      eqeqeq: 'error',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  layers,
  {
    files: ['src/ui/**'],
    rules: { 'no-restricted-imports': ['error', { patterns: [pageImports] }] },
  },
);
