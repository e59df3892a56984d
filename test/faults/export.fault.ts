import { fork } from 'node:child_process';
import { once } from 'node:events';
import { get } from 'node:http';
import { createInterface } from 'node:readline';
import { afterTest, openDatabase } from './support.js';

const ROWS = 1_000_000;

describe.each(['Express', 'Fastify'])('%s', (platform) => {
  it('exports a million rows in a 256 MB heap, and breaks the response when the database goes', async () => {
    const { url, rows } = await openDatabase();
    const child = fork('dist/faults/export.js', {
      env: { ...process.env, PLATFORM: platform, SEQUELIZE: JSON.stringify({ uri: url, pool: { max: 1 } }) },
      execArgv: ['--max-old-space-size=256'],
    });
    const exited = once(child, 'exit');
    afterTest(() => (child.kill('SIGKILL'), exited));
    const [base] = await once(child, 'message');
    // The file is larger than the heap, so it cannot have been held whole.
    await rows(`INSERT INTO meters (name) SELECT 'Zähler ' || n FROM generate_series(1, 100) n`);
    await rows(
      `INSERT INTO readings (remark, "meterId") SELECT repeat('x', 300), n % 100 + 1 FROM generate_series(1, ${ROWS}) n`,
    );
    const download = async () =>
      (await once(get(`${base}/readings/export?fields=id,meter.name,remark`), 'response'))[0];

    let [count, wrong] = [-1, 0];
    for await (const line of createInterface({ input: await download(), crlfDelay: Infinity })) {
      if (++count > 0 && line !== `${count},Zähler ${(count % 100) + 1},${'x'.repeat(300)}`) wrong++;
    }
    expect({ count, wrong }).toEqual({ count: ROWS, wrong: 0 });

    const broken = await download();
    await rows(
      `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()`,
    );
    await expect(broken.forEach(() => undefined)).rejects.toThrow('aborted');
    expect((await fetch(`${base}/readings/1`)).status).toBe(200);
  }, 600_000);
});
