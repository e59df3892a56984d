import { contenders, OURS } from '../contenders/index.js';
import { caseOf, peersBySpeed } from '../harness/targets.js';
import { EVERYDAY_SIZE } from '../orders/documents.js';
import { delayedTitle, loopbackTitle, REQUESTS } from '../workloads/everyday.js';
import { OPERATIONS, SIZES, writeTitle } from '../workloads/write.js';
import { amount } from './grids.js';
import { markdown } from './sections.js';

const CAPTION = `Medians with validation, hooks and version checks on; the faster is in bold. An order has ${EVERYDAY_SIZE} items, or N, with two
notes each. The database is on loopback, or behind a relay that puts it about 1 ms away.`;

/** The README's table: this library beside the fastest peer, whichever of them wins. */
export function headline({ everyday = { tables: [] }, write = { tables: [] } }) {
  const rows = [
    ...REQUESTS.map((request) => [
      request.title,
      ...cellsOf(caseOf(everyday, loopbackTitle(request))),
      ...cellsOf(caseOf(everyday, delayedTitle(request))),
    ]),
    ...OPERATIONS.map((operation) => writeTitle(operation, SIZES.at(-1))).map((title) => [
      title,
      ...cellsOf(caseOf(write, title)),
      ...cellsOf(undefined),
    ]),
  ];
  const headings = [
    'Request',
    'This library',
    'Fastest peer',
    'This library, 1 ms away',
    'Fastest peer, 1 ms away',
  ];
  return `${CAPTION}\n\n${markdown([headings, ...rows.filter(([, ours]) => ours)])}`;
}

function cellsOf(measurement) {
  const [peer] = peersBySpeed(measurement);
  if (!peer) return ['', ''];
  const winner = measurement.figures[peer].median < measurement.figures[OURS].median ? peer : OURS;
  const time = (name) => {
    const text = amount(measurement.figures[name].median, measurement.unit);
    return name === winner ? `**${text}**` : text;
  };
  return [time(OURS), `${time(peer)}, ${contenders[peer].label}`];
}
