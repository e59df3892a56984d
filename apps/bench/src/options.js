import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { BASELINE } from './contenders/index.js';
import { CALLS } from './tenants/calls.js';
import { GROUPS } from './workloads/everyday.js';
import { workloads } from './workloads/index.js';
import { SIZES } from './workloads/write.js';

const PUBLISHED_RUNS = 3;

const usage = `Usage: npm run bench -- [workload...] [options]

Workloads, and their contenders:
${Object.entries(workloads)
  .map(([name, { contenders }]) => `  ${name.padEnd(13)} ${contenders.join(', ')}`)
  .join('\n')}

Options:
  --only a,b      run these contenders only
  --request a,b   of the everyday requests, these only: ${Object.keys(GROUPS).join(', ')}
  --call a,b      of the tenants' calls, these only: ${Object.keys(CALLS).join(', ')}
  --size n        write at this size only: ${SIZES.join(', ')}
  --rounds n      timed rounds for each case, however long they take
  --runs n        repeat each workload in fresh processes: 1 by default, ${PUBLISHED_RUNS} when publishing
  --baseline dir  also run the build in this dist folder, taking turns with the present one
  --quick         few rounds: checks the data and counts round trips, but its timings mean little
  --cpu-prof      write <workload>-<contender>.cpuprofile for each contender into apps/bench
  --publish       rewrite the chosen workloads' figures in docs/performance.md and README.md`;

export function readOptions(args) {
  try {
    return parse(args);
  } catch (error) {
    console.error(`${error.message}\n\n${usage}`);
    process.exit(2);
  }
}

function parse(args) {
  const [text, flag] = [{ type: 'string' }, { type: 'boolean' }];
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      only: text,
      request: text,
      call: text,
      size: text,
      rounds: text,
      runs: text,
      baseline: text,
      quick: flag,
      'cpu-prof': flag,
      publish: flag,
      help: flag,
    },
  });
  if (values.help) {
    console.log(usage);
    process.exit(0);
  }

  const partial = ['only', 'request', 'call', 'size', 'baseline', 'cpu-prof'].find((name) => name in values);
  if (values.publish && partial)
    throw new Error(`--publish measures whole workloads, and takes no --${partial}.`);

  const named = among('workload', Object.keys(workloads), positionals.length > 0 ? positionals : undefined);
  const entered = new Set(named.flatMap((name) => workloads[name].contenders));
  const only = among('contender', [...entered], values.only?.split(','));
  const isChosen = (name) => (name === BASELINE ? Boolean(values.baseline) : only.includes(name));

  return {
    workloads: named
      .map((name) => [name, workloads[name]])
      .filter(([, { contenders }]) => contenders.some(isChosen)),
    isChosen,
    groups: among('request', Object.keys(GROUPS), values.request?.split(',')),
    calls: among('call', Object.keys(CALLS), values.call?.split(',')),
    sizes: among('size', SIZES.map(String), values.size?.split(',')).map(Number),
    rounds: countOf(values, 'rounds'),
    runs: countOf(values, 'runs') ?? (values.publish ? PUBLISHED_RUNS : 1),
    // npm runs a script in its package's folder, and says where it was called.
    baseline: values.baseline && resolve(process.env.INIT_CWD ?? '', values.baseline),
    quick: values.quick,
    profile: values['cpu-prof'],
    publish: values.publish,
  };
}

/** Those of `known` that are `wanted`, which is all of them by default. */
function among(kind, known, wanted = known) {
  const stranger = wanted.find((name) => !known.includes(name));
  if (stranger !== undefined) throw new Error(`There is no ${kind} "${stranger}" among ${known.join(', ')}.`);
  return known.filter((name) => wanted.includes(name));
}

function countOf(values, name) {
  if (values[name] === undefined) return undefined;
  if (!/^[1-9]\d*$/.test(values[name])) throw new Error(`--${name} takes a whole number above zero.`);
  return Number(values[name]);
}
