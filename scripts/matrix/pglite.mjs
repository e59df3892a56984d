// Runs a part of the suite on PGlite, or the given files. PGlite is PostgreSQL 19, and the shop's fallback.
import { run } from './run.mjs';

const PART = [
  'test/query/includes.test.ts',
  'test/query/relation-shapes.test.ts',
  'test/query/partial.test.ts',
  'test/query/response-bytes.test.ts',
  'test/embed/documents.test.ts',
  'test/embed/everyday.test.ts',
  'test/embed/shapes.test.ts',
  'test/shop/story.test.ts',
  'test/shop/features.test.ts',
];

/** These hold a transaction while they wait for another connection, which PGlite's one session does not allow. */
const NEED_TWO_SESSIONS = ['see the same snapshot as their roots', 'shows its own uncommitted rows'];

const files = process.argv.length > 2 ? process.argv.slice(2) : PART;
run('npm', ['test', '--', `--testNamePattern=^(?!.*(${NEED_TWO_SESSIONS.join('|')}))`, ...files], {
  env: { ...process.env, ON_PGLITE: 'true' },
});
