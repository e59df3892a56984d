import autocannon from 'autocannon';

/**
 * A turn sends as many requests as the last turn's rate fills it with. Stopping by the clock would not count the
 * requests in flight, which costs a slow server most, and would leave it busy in the next turn.
 */
export const amountFor = (requests, connections) =>
  connections * Math.max(3, Math.round(requests / connections));

/** Sends autocannon's `amount` of requests, which must all succeed. Gives their time in ms. */
export async function sendRequests(name, options) {
  const run = autocannon({ ...options, bailout: 1, sampleInt: 50 });
  const start = performance.now();
  let end;
  run.on('response', () => (end = performance.now()));

  const { errors, mismatches, '2xx': answered } = await run;
  if (errors > 0 || mismatches > 0 || answered !== options.amount)
    throw new Error(
      `${name} answered ${answered} of ${options.amount}, with ${errors} errors and ${mismatches} other bodies.`,
    );
  return end - start;
}
