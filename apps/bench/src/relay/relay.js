import { fork } from 'node:child_process';
import { once } from 'node:events';
import pg from 'pg';
import { summarize } from '../harness/rounds.js';

const PINGS = 300;

/** Starts the relay in a process of its own. Its `url` leads to the same database, about a millisecond away. */
export async function startRelay(database) {
  const url = new URL(database.url);
  const child = fork(new URL('server.js', import.meta.url), [url.hostname, url.port || '5432']);
  const ended = new AbortController();
  child.on('exit', () => ended.abort(new Error('The relay ended.')));
  const answer = async () => (await once(child, 'message', { signal: ended.signal }))[0];
  const ask = (command) => {
    child.send(command, () => {});
    return answer();
  };
  url.host = `127.0.0.1:${await answer()}`;

  return {
    url: url.href,

    /** The round trips that `work` waits for, one after another. Its connections must be open already. */
    async count(work) {
      await ask('start');
      const { result } = await work();
      const value = await ask('stop');
      if (value === 0) throw new Error('Nothing passed through the relay.');
      return { result, value };
    },

    /** What the relay adds to a round trip, in ms. */
    measureDelay: async () => (await ping(url.href)) - (await ping(database.url)),

    stop: () => child.kill(),
  };
}

async function ping(url) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    const times = [];
    while (times.length < PINGS) {
      const start = performance.now();
      await client.query('SELECT 1');
      times.push(performance.now() - start);
    }
    return summarize(times).median;
  } finally {
    await client.end();
  }
}
