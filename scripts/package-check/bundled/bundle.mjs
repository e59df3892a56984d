// Bundles dist/main.js into the given file. Nest names optional packages, which every application leaves out.
import { basename, dirname } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import webpack from 'webpack';

const { bundler, file, minify = false, external = [] } = JSON.parse(process.argv[2]);
const left = [...external, '@nestjs/microservices', '@nestjs/websockets', 'pg-hstore', 'pg-native'];

if (bundler === 'esbuild') {
  await build({
    entryPoints: ['dist/main.js'],
    outfile: file,
    bundle: true,
    platform: 'node',
    logLevel: 'error',
    external: left,
    minify,
  });
} else {
  const isLeft = (request) =>
    left.includes(request) || /^@nestjs\/(microservices|websockets)\//.test(request);
  const stats = await promisify(webpack)({
    entry: './dist/main.js',
    output: { path: dirname(file), filename: basename(file), chunkFilename: `[id].${basename(file)}` },
    target: 'node',
    mode: minify ? 'production' : 'none',
    externals: [async ({ request }) => (isLeft(request) ? `commonjs ${request}` : undefined)],
  });
  if (stats.hasErrors()) throw new Error(stats.toString('errors-only'));
}
