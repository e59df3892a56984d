import { setMaxListeners } from 'node:events';
import { copyBaseline } from './harness/baseline.js';
import { openDatabase } from './harness/database.js';
import { combineRuns } from './harness/runs.js';
import { readOptions } from './options.js';
import { startRelay } from './relay/relay.js';
import { describeRun } from './report/describe-run.js';
import { printResult, printVerdict } from './report/print.js';
import { publish } from './report/publish.js';
import { targetsOf } from './workloads/index.js';

const options = readOptions(process.argv.slice(2));

// Aborting ends the contenders' processes, which unwinds the run through its clean-up.
const interruption = new AbortController();
setMaxListeners(0, interruption.signal);
for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => interruption.abort());

const database = await openDatabase();
let relay, baseline;
try {
  relay = await startRelay(database);
  baseline = options.baseline && copyBaseline(options.baseline);
  const settings = { ...options, database, relay, baseline, signal: interruption.signal };
  const description = await describeRun(database, options);
  console.log(description);

  const results = {};
  for (const [name, workload] of options.workloads) {
    const start = performance.now();
    const runs = [];
    while (runs.length < options.runs) runs.push(await workload.run({ ...settings, workload: name }));
    results[name] = combineRuns(runs);
    printResult(results[name]);
    console.log(`${name} took ${Math.round((performance.now() - start) / 1000)} s.\n`);
    if (options.publish) await publish(name, { description, ...results[name] });
  }
  printVerdict(targetsOf(results));
} catch (error) {
  console.error(interruption.signal.aborted ? '\nInterrupted.' : error);
  process.exitCode = 1;
} finally {
  baseline?.remove();
  relay?.stop();
  await database.close();
}
