import { GCProfiler, getHeapStatistics } from 'node:v8';
import pg from 'pg';
import { contenders } from '../contenders/index.js';

const { query } = pg.Client.prototype;
let contender;
let statements;

// Input arrives parsed and results are sent afterwards, so passing messages is outside every measurement.
const commands = {
  async open(name, url) {
    const { module, options } = contenders[name];
    const { open } = await import(`../contenders/${module}.js`);
    contender = await open(url, options);
  },

  async time(method, input) {
    const start = performance.now();
    const result = await contender[method](input);
    return { value: performance.now() - start, result };
  },

  /** The heap is fullest just before a collection or at the end, and no timer could sample synchronous code. */
  async weigh(method, input) {
    const used = (heap) => heap.used_heap_size + heap.external_memory;
    globalThis.gc();
    const idle = used(getHeapStatistics());
    const profiler = new GCProfiler();
    profiler.start();
    const result = await contender[method](input);
    const last = used(getHeapStatistics());
    const peaks = profiler
      .stop()
      .statistics.map(({ beforeGC: { heapStatistics: heap } }) => heap.usedHeapSize + heap.externalMemory);
    return { value: (Math.max(last, ...peaks) - idle) / 2 ** 20, result };
  },

  /** All contenders use this copy of the driver. It is wrapped only while counting. */
  startCounting() {
    statements = 0;
    pg.Client.prototype.query = function (...args) {
      statements++;
      return query.apply(this, args);
    };
  },

  stopCounting() {
    pg.Client.prototype.query = query;
    if (statements === 0) throw new Error('No statement passed through the shared copy of pg.');
    return statements;
  },

  exit: () => process.exit(),
};

process.on('disconnect', commands.exit);
process.on('message', async ({ command, args }) => {
  try {
    process.send({ reply: await commands[command](...args) });
  } catch (error) {
    process.send({ error: `${error.name}: ${error.message}\n${error.stack}` });
  }
});
