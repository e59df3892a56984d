import { execFile } from 'node:child_process';
import { mkdir, mkdtemp, readdir, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import ts from 'typescript';
import { createScratchDatabase, runOnce } from '../support/database.js';

// A process takes its zone from TZ, which Jest's sandbox cannot change, so the library runs in child processes.
let folder;
beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'time-zones-'));
  const exports = './src/index.js';
  await writeFile(
    join(folder, 'package.json'),
    JSON.stringify({ name: 'nestjs-sequelize-resources', type: 'module', exports }),
  );
  await symlink(resolve('node_modules'), join(folder, 'node_modules'), 'junction');
  await transpile('test/query/time-zone-app.ts', 'app.ts');
  for (const file of await readdir('libs/resources/src', { recursive: true })) {
    if (file.endsWith('.ts')) await transpile(join('libs/resources/src', file), join('src', file));
  }
});
afterAll(() => rm(folder, { recursive: true }));

async function transpile(source, target) {
  const compilerOptions = {
    target: 'ES2023',
    module: 'ESNext',
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
    useDefineForClassFields: false,
  };
  const path = join(folder, target.replace(/\.ts$/, '.js'));
  await mkdir(dirname(path), { recursive: true });
  await writeFile(path, ts.transpileModule(await readFile(source, 'utf8'), { compilerOptions }).outputText);
}

test.each([
  ['America/Los_Angeles', 480],
  ['Asia/Tokyo', -540],
])('dates round-trip and filter alike under TZ=%s', async (TZ, offset) => {
  const database = await createScratchDatabase();
  try {
    const { stdout } = await promisify(execFile)(process.execPath, [join(folder, 'app.js'), database.url], {
      env: { ...process.env, TZ },
    });
    const sent = {
      id: 1,
      day: '2024-03-04',
      days: ['2024-03-04'],
      printed: '04/03/2024',
      at: '2024-03-04 23:30',
    };
    expect(JSON.parse(stdout)).toEqual({
      offset,
      day: '2024-03-04',
      fromPlain: sent,
      fromInstance: sent,
      fromDates: [
        { day: '2024-03-04', printed: '04/03/2024' },
        { day: '2024-03-04', printed: '04/03/2024' },
      ],
      matches: Array(8).fill([1]),
      nextPage: [3],
    });
    expect(
      await runOnce(
        database.url,
        `SELECT day::text, days::text, printed::text, (at AT TIME ZONE 'UTC')::text AS at FROM events WHERE id = 1`,
      ),
    ).toEqual([
      { day: '2024-03-04', days: '{2024-03-04}', printed: '2024-03-04', at: '2024-03-04 23:30:00' },
    ]);
  } finally {
    await database.drop();
  }
});
