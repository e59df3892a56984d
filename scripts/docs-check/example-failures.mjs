import { execSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import ts from 'typescript';
import { freePort, startPostgres } from '../postgres/server.mjs';
import { compilerOptions } from './compiler-options.mjs';

/** Serves a page's first `ts` block on a scratch database, and replays its `console` block against it. */
export async function exampleFailures({ path, blocks }) {
  const codeOf = (language) => blocks.find((block) => block.language === language)?.code ?? '';
  const exchanges = [...codeOf('console').matchAll(/^\$ (.+)\n(.*)/gm)];
  if (exchanges.length === 0) return [`${path}: There is no console block with a command to run.`];

  const database = await startPostgres({ settings: { fsync: 'off' } });
  process.on('exit', database.stop);
  const port = await freePort();
  const app = run(codeOf('ts'), { DATABASE_URL: database.url, PORT: port });
  try {
    if (!(await opens(app, port))) return [`${path}: The example did not start.\n${app.output}`];
    return exchanges.flatMap(([, command, claimed]) => {
      const printed = execSync(command.replaceAll(':3000/', `:${port}/`), {
        encoding: 'utf8',
        env: { ...process.env, no_proxy: '127.0.0.1' },
        stdio: 'pipe',
        timeout: 10_000,
      });
      return printed === claimed ? [] : [`${path}: ${command}\n  claims ${claimed}\n  prints ${printed}`];
    });
  } finally {
    app.child.kill();
    await app.closed;
  }
}

function run(code, env) {
  const { outputText } = ts.transpileModule(code, {
    compilerOptions: { ...compilerOptions, module: ts.ModuleKind.ESNext },
  });
  const child = spawn(process.execPath, ['--input-type=module', '--eval', outputText], {
    env: { ...process.env, ...env },
  });
  process.on('exit', () => child.kill());
  const app = { child, closed: once(child, 'close'), output: '' };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (app.output += text));
  return app;
}

async function opens({ child }, port) {
  const deadline = Date.now() + 30_000;
  while (child.exitCode === null && Date.now() < deadline) {
    if (await fetch(`http://127.0.0.1:${port}`, { method: 'HEAD' }).catch(() => false)) return true;
    await setTimeout(100);
  }
  return false;
}
