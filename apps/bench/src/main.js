import { openDatabase } from './harness/database.js';
import { readOptions } from './options.js';
import { describeRun } from './report/describe-run.js';
import { printResult, printVerdict } from './report/print.js';
import { publish } from './report/publish.js';

const options = readOptions(process.argv.slice(2));

// Aborting ends the contenders' processes, which unwinds the run through its clean-up.
const interruption = new AbortController();
for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => interruption.abort());

const database = await openDatabase();
try {
  const run = await describeRun(database, options);
  console.log(run);
  const results = {};
  for (const [name, workload] of options.workloads) {
    results[name] = await workload.run({ ...options, workload: name, database, signal: interruption.signal });
    printResult(results[name]);
  }
  printVerdict(Object.values(results).flatMap(({ targets }) => targets));
  if (options.publish) await publish(run, results);
} catch (error) {
  console.error(interruption.signal.aborted ? '\nInterrupted.' : error);
  process.exitCode = 1;
} finally {
  await database.close();
}
