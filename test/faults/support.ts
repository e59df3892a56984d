import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { createScratchDatabase, runOnce } from '../support/database.js';

export { times } from '../embed/support.js';

const cleanUps = [];
export const afterTest = (cleanUp) => void cleanUps.push(cleanUp);
afterEach(async () => {
  while (cleanUps.length > 0) await cleanUps.pop()();
});

/** A scratch database, and a way to see what was committed to it. */
export async function openDatabase(serverUrl?) {
  const { url, drop } = await createScratchDatabase(serverUrl);
  afterTest(drop);
  return { url, rows: (text, values?) => runOnce(url, text, values) };
}

/** Starts a file of app/ as a process with a 256 MB heap. */
export async function startProcess(sequelize, name = 'main') {
  const child = fork(`dist/faults/${name}.js`, {
    env: { ...process.env, SEQUELIZE: JSON.stringify(sequelize) },
    execArgv: ['--max-old-space-size=256', '--max-http-header-size=200000'],
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  });
  let log = '';
  child.stderr.on('data', (chunk) => (log += chunk));
  const exited = once(child, 'exit');
  const kill = () => (child.kill('SIGKILL'), exited);
  afterTest(kill);
  const [base] = await Promise.race([
    once(child, 'message'),
    exited.then(() => Promise.reject(new Error(log))),
  ]);

  const send = async (method, path, body?, { headers, signal } = {}) => {
    const response = await fetch(base + path, {
      method,
      signal,
      body: JSON.stringify(body),
      headers: { 'content-type': 'application/json', ...headers },
    });
    const text = await response.text();
    return { status: response.status, headers: response.headers, body: text && JSON.parse(text) };
  };
  return { send, kill, get: (path) => send('GET', path) };
}

export async function eventually(check) {
  for (let attempt = 0; ; attempt++) {
    try {
      return await check();
    } catch (error) {
      if (attempt === 400) throw error;
      await sleep(50);
    }
  }
}

/** Makes inserts of lines wait, which holds a write between its statements until `open` is called. */
export async function holdLines({ url, rows }) {
  const holder = new pg.Client(url).on('error', () => undefined);
  await holder.connect();
  await holder.query('BEGIN; LOCK lines IN SHARE MODE');
  afterTest(() => holder.end());
  return {
    holder,
    open: () => holder.query('COMMIT'),
    /** The backend of the write that is being held. */
    waiting: () =>
      eventually(async () => {
        const [{ pid }] = await rows(
          `SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`,
        );
        return pid;
      }),
  };
}

export function sheet(mark, lines = 3) {
  return { mark, lines: Array.from({ length: lines }, () => ({ mark })) };
}

/** Each stored sheet as its mark and the marks of its lines. */
export async function storedSheets({ rows }) {
  const stored = await rows(
    'SELECT mark, ARRAY(SELECT l.mark FROM lines l WHERE l."sheetId" = s.id) AS lines FROM sheets s ORDER BY id',
  );
  return stored.map(({ mark, lines }) => [mark, lines]);
}
