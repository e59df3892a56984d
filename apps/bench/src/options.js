import { parseArgs } from 'node:util';
import { growth } from './workloads/growth.js';
import { http } from './workloads/http.js';
import { read } from './workloads/read.js';
import { serialize } from './workloads/serialize.js';
import { SIZES, write } from './workloads/write.js';

const workloads = { write, read, http, serialize, growth };

const usage = `Usage: npm run bench -- [workload...] [options]

Workloads, and their contenders:
${Object.entries(workloads)
  .map(([name, { contenders }]) => `  ${name.padEnd(10)} ${contenders.join(', ')}`)
  .join('\n')}

Options:
  --only a,b   run these contenders only
  --size n     write at this size only: ${SIZES.join(', ')}
  --rounds n   timed rounds for each case
  --quick      few rounds: checks the data and counts statements, but its timings mean little
  --cpu-prof   write <workload>-<contender>.cpuprofile for each contender into apps/bench
  --publish    rewrite the figures of docs/performance.md and draw docs/performance.svg`;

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
      size: text,
      rounds: text,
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

  const unknown = positionals.find((name) => !Object.hasOwn(workloads, name));
  if (unknown) throw new Error(`There is no workload "${unknown}".`);
  const named = Object.entries(workloads).filter(
    ([name]) => !positionals.length || positionals.includes(name),
  );

  const only = values.only?.split(',');
  const stranger = only?.find((name) => !named.some(([, { contenders }]) => contenders.includes(name)));
  if (stranger !== undefined) throw new Error(`The chosen workloads have no contender "${stranger}".`);
  const isChosen = (name) => !only || only.includes(name);

  const [size, rounds] = [values.size, values.rounds].map((value) => (value === undefined ? value : +value));
  if (size !== undefined && !SIZES.includes(size)) throw new Error(`--size is one of ${SIZES.join(', ')}.`);
  if (rounds !== undefined && !(Number.isInteger(rounds) && rounds > 0))
    throw new Error('--rounds takes a whole number above zero.');
  if (values.publish && (positionals.length > 0 || only || size || values['cpu-prof']))
    throw new Error('--publish needs every workload, contender and size, and no profiler.');

  return {
    workloads: named.filter(([, { contenders }]) => contenders.some(isChosen)),
    isChosen,
    size,
    rounds,
    quick: values.quick,
    profile: values['cpu-prof'],
    publish: values.publish,
  };
}
