import { fork } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { BASELINE, OURS } from '../contenders/index.js';

/** The contender threw. Its process is still there. */
export class Refusal extends Error {}

/** The contender's process ran out of heap. */
export class OutOfMemory extends Error {}

/**
 * Runs `work` with the chosen contenders, each in a process of its own:
 * none collects another's garbage, or runs code that V8 optimised for another.
 */
export async function withContenders(settings, names, work, flags = []) {
  const contenders = chosen(settings, names).map((name) => start(settings, name, flags));
  try {
    await Promise.all(contenders.map(({ ready }) => ready));
    return await work(contenders);
  } finally {
    await Promise.all(contenders.map(({ stop }) => stop()));
  }
}

/** The baseline runs wherever this library does. */
export function chosen({ isChosen }, names) {
  return names.flatMap((name) => (name === OURS ? [OURS, BASELINE] : name)).filter(isChosen);
}

function start({ database, relay, baseline, workload, modules = '', profile, signal }, name, flags) {
  const folder = fileURLToPath(new URL('../..', import.meta.url));
  const profiler = [
    '--cpu-prof',
    `--cpu-prof-dir=${folder}`,
    `--cpu-prof-name=${workload}-${name}.cpuprofile`,
  ];
  const child = fork(new URL('worker.js', import.meta.url), {
    execArgv: [...flags, ...(profile ? profiler : [])],
    env: { ...process.env, NODE_ENV: 'production' },
    stdio: ['ignore', 'inherit', 'pipe', 'ipc'],
    signal,
  });

  let [log, waiting, death] = ['', undefined, undefined];
  child.stderr.on('data', (chunk) => (log += chunk));
  child.on('error', (error) => (log += `${error.message}\n`));
  child.on('message', ({ error, reply }) =>
    error ? waiting.reject(new Refusal(`${name}: ${error}`)) : waiting.resolve(reply),
  );
  const closed = new Promise((resolve) => child.on('close', resolve)).then(() => {
    death = new (log.includes('heap out of memory') ? OutOfMemory : Error)(`${name} ended.\n${log}`);
    waiting?.reject(death);
  });

  const ask = (command, ...args) =>
    new Promise((resolve, reject) => {
      if (death) return reject(death);
      waiting = { resolve, reject };
      child.send({ command, args });
    });
  const open = (url) => ask('open', url, modules, name, name === BASELINE ? { library: baseline.url } : {});
  /** Calls a method of the contender. Gives its `result`, and its time in ms as `value`. */
  const timeAt = (url) => (method, input) => ask('time', url, method, input);

  return {
    name,
    ready: open(database.url),
    time: timeAt(database.url),
    /** Repeats calls, unchecked and untimed, until V8 has optimized them. */
    repeat: (ms, calls) => ask('repeat', database.url, ms, calls),
    /** Keeps several of the tenants' calls going for so long. Gives the number of `calls`, their `ms` and `cpuMicros`. */
    saturate: (method, serial, ms) => ask('saturate', database.url, method, serial, ms),
    /** The CPU time that the process has used, in all of its threads. */
    cpuMicros: () => ask('cpuMicros'),
    /** Like `time`, with the peak of its memory in MB as `value`. */
    weigh: (method, input) => ask('weigh', database.url, method, input),
    /** The same contender in the same process, connected through the relay. `count` gives round trips as `value`. */
    async throughRelay() {
      await open(relay.url);
      const time = timeAt(relay.url);
      return { name, time, count: (method, input) => relay.count(() => time(method, input)) };
    },
    stop() {
      if (child.connected) child.send({ command: 'exit', args: [] });
      return closed;
    },
  };
}
