// A TCP relay in front of PostgreSQL. It holds what clients send, and counts how often they wait for an answer.
import { connect, createServer } from 'node:net';

const [host, port] = process.argv.slice(2);

/** Passing the bytes on and waking up take the rest of a millisecond. */
const HOLD_MS = 0.85;
const NAP_MS = 0.1;

/**
 * While counting, the hold is long enough for all that a client sends without waiting to leave before any answer.
 * A client that is still going after this many trips sends statements one by one, and needs no more holding.
 */
const COUNTING = { holdMs: 15, heldTrips: 25 };

const held = [];
const neverNotified = new Int32Array(new SharedArrayBuffer(4));
let count;

const server = createServer({ noDelay: true }, (client) => {
  const database = connect({ host, port, noDelay: true });
  let asked;

  client.on('data', (chunk) => {
    // A request belongs to the trip after the last one that was answered, on whichever connection.
    const request = { count, trip: count && count.answered + 1 };
    hold(holdOf(request.trip), () => {
      asked = request;
      database.write(chunk);
    });
  });
  database.on('data', (chunk) => {
    if (count && asked?.count === count) count.answered = Math.max(count.answered, asked.trip);
    client.write(chunk);
  });

  for (const socket of [client, database])
    socket.on('error', () => {}).on('close', () => [client, database].forEach((end) => end.destroy()));
});

function holdOf(trip) {
  if (!trip) return HOLD_MS;
  return trip <= COUNTING.heldTrips ? COUNTING.holdMs : 0;
}

function hold(ms, send) {
  if (held.push({ due: performance.now() + ms, send }) === 1) setImmediate(release);
}

/** Timers tick in whole milliseconds, and spinning would take a core. Short naps let new requests in on time. */
function release() {
  const left = () => held[0].due - performance.now();
  if (left() > 0) Atomics.wait(neverNotified, 0, 0, Math.min(left(), NAP_MS));
  while (held.length > 0 && left() <= 0) held.shift().send();
  if (held.length > 0) setImmediate(release);
}

process.on('disconnect', () => process.exit());
process.on('message', (command) => {
  const trips = count?.answered ?? 0;
  count = command === 'start' ? { answered: 0 } : undefined;
  process.send(trips);
});
server.listen(0, '127.0.0.1', () => process.send(server.address().port));
