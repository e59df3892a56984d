import { jest } from '@jest/globals';

const TIMERS = ['Timeout', 'Interval', 'Immediate'].flatMap((name) => [`set${name}`, `clear${name}`]);

/** Runs `work` within one millisecond, as far as `Date` can tell. */
export async function inOneInstant(work, now = Date.now()) {
  jest.useFakeTimers({ now, doNotFake: [...TIMERS, 'nextTick', 'queueMicrotask', 'hrtime', 'performance'] });
  try {
    return await work();
  } finally {
    jest.useRealTimers();
  }
}
