import { GCProfiler, getHeapStatistics } from 'node:v8';
import { contenders } from '../contenders/index.js';
import * as documents from '../orders/documents.js';
import { AT_ONCE, CALLS } from '../tenants/calls.js';

/** The contender, once for each address of the database. */
const opened = new Map();

// Input arrives parsed and results are sent afterwards, so passing messages is outside every measurement.
const commands = {
  async open(url, modules, name, overrides) {
    const { module, options } = contenders[name];
    const { open } = await import(`../contenders/${modules}${module}.js`);
    opened.set(url, await open(url, { ...options, ...overrides }));
  },

  async time(url, method, input) {
    const contender = opened.get(url);
    const start = performance.now();
    const result = await contender[method](input);
    return { value: performance.now() - start, result };
  },

  /** Makes the calls in turn for so many milliseconds. `next` names a function that makes an input of the last result. */
  async repeat(url, ms, calls) {
    const contender = opened.get(url);
    for (const end = performance.now() + ms; performance.now() < end;) {
      let result;
      for (const { method, input, next } of calls)
        result = await contender[method](
          next ? documents[next](JSON.parse(JSON.stringify(result))) : structuredClone(input),
        );
    }
  },

  async saturate(url, method, serial, ms) {
    const [call, { input }] = [opened.get(url)[method], CALLS[method]];
    const [start, cpuBefore] = [performance.now(), commands.cpuMicros()];
    let calls = 0;
    const keepCalling = async () => {
      do if (!(await call(input(serial + calls++)))) throw new Error(`${method} gave nothing.`);
      while (performance.now() < start + ms);
    };
    await Promise.all(Array.from({ length: AT_ONCE }, keepCalling));
    return { calls, ms: performance.now() - start, cpuMicros: commands.cpuMicros() - cpuBefore };
  },

  cpuMicros() {
    const { user, system } = process.cpuUsage();
    return user + system;
  },

  /** The heap is fullest just before a collection or at the end, and no timer could sample synchronous code. */
  async weigh(url, method, input) {
    const contender = opened.get(url);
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
