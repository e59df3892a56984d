import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

// A library folder may import only from the folders before it.
const layers = [
  'collections',
  'errors',
  'catalog',
  'sql',
  'access',
  'query',
  'embed',
  'serializer',
  'views',
  'search',
  'schema',
  'crud',
];

const layerRules = layers.map((layer, position) => ({
  files: [`libs/resources/src/${layer}/**/*.ts`],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          {
            regex: `^(\\.\\./)+(${[...layers.slice(position + 1).map((later) => `${later}/`), 'index\\.js', 'resources[.-]'].join('|')})`,
            message: `${layer}/ may import only from the folders listed before it in eslint.config.js.`,
          },
        ],
      },
    ],
  },
}));

export default defineConfig(
  { ignores: ['**/dist', 'coverage', '.data'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['libs/*/src/**/*.ts', 'apps/shop/src/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
  },
  { files: ['test/**'], languageOptions: { globals: globals.jest } },
  layerRules,
);
