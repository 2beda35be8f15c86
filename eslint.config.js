import js from '@eslint/js';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import { noImportCycles } from './.ci/no-import-cycles.js';

// A folder may import only from those after it.
const layers = [
  'cli',
  'explain',
  'http',
  'client',
  'wiring',
  'wstrust',
  'soap',
  'sts',
  'membership',
  'claims',
  'tokens',
  'keys',
  'store',
  'xml',
  'settings',
  'base',
];

const importsPointDown = layers.slice(1).map((layer, index) => ({
  files: [`src/${layer}/**`, `src/${layer}.ts`],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          {
            regex: `^(\\.\\./)+(${layers.slice(0, index + 1).join('|')})(/|\\.js$)`,
            message: 'Imports point down the list of layers; see docs/architecture.md.',
          },
        ],
      },
    ],
  },
}));

export default tseslint.config(
  { ignores: ['dist', 'data', '**/bin', '**/obj'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error' } },
  {
    files: ['src/**/*.{ts,cts}'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { local: { rules: { 'no-import-cycles': noImportCycles } } },
    rules: {
      'local/no-import-cycles': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      // Both forbid short forms of "do this and return nothing" that the types already check.
      '@typescript-eslint/no-confusing-void-expression': 'off',
      '@typescript-eslint/no-meaningless-void-operator': 'off',
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
    },
  },
  {
    // These exist to be required, and their error shows only under a user's compiler settings.
    files: ['src/**/commonjs.cts'],
    rules: { '@typescript-eslint/no-require-imports': 'off', '@typescript-eslint/ban-ts-comment': 'off' },
  },
  { files: ['src/http/page/assets/*.js'], languageOptions: { globals: globals.browser } },
  importsPointDown,
);
