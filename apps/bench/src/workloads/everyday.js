import { OURS } from '../contenders/index.js';
import { chosen, withContenders } from '../harness/contender-process.js';
import { interleave, summarize } from '../harness/rounds.js';
import { asFastAs, caseOf, nearSql, stretch, withinTrips } from '../harness/targets.js';
import { checkText } from '../orders/checks.js';
import { EVERYDAY_SIZE, PAGE_SIZE } from '../orders/documents.js';
import { removeWritten, storedOrders, vacuum } from '../orders/stored-orders.js';
import { checkRefusals, insertThenEdit, ONE_ROW, orderOf } from './write-turn.js';
import { WRITERS } from './write.js';

// A `speed` is to be reached against the fastest peer, and is also shown against the `rivals` that it was set for.
const MIKRO_ORM = ['mikro-orm', 'mikro-orm-select-in'];
const GET = { title: 'Get one order', trips: 1, speed: 1, rivals: ['drizzle'] };
const PAGE = { title: `Page of ${PAGE_SIZE} orders`, trips: 1, speed: 1.2, rivals: ['drizzle'] };
const INSERT_ROW = { title: 'Insert one row', trips: 1, speed: 0.9, rivals: ['prisma'] };
const UPDATE_ROW = { title: 'Update one row', trips: 1, speed: 1, rivals: ['sequelize', 'mikro-orm'] };
const INSERT = { title: 'Insert an order', trips: 3, speed: 1.3, rivals: MIKRO_ORM };
const EDIT = { title: 'Edit an order', trips: 3, speed: 1.8, rivals: MIKRO_ORM };

export const REQUESTS = [GET, PAGE, INSERT_ROW, UPDATE_ROW, INSERT, EDIT];

export const loopbackTitle = ({ title }) => `${title}, loopback`;
export const delayedTitle = ({ title }) => `${title}, 1 ms away`;

const ALL_ROUNDERS = [OURS, 'sql', 'drizzle', 'prisma', 'mikro-orm', 'objection', 'typeorm', 'sequelize'];
const READERS = [...ALL_ROUNDERS, 'drizzle-prepared', 'sequelize-separate'];

const REPEAT_MS = 2500;
const WARM_UP = { rounds: 6, seconds: 4 };

// A round calls each contender both ways. V8 optimizes only code that has run often, as a server's has, so each first
// repeats the group's `calls` for the same time. `prepare` gives the turn, which measures each of the group's `requests` once.
export const GROUPS = {
  get: {
    title: 'Get',
    requests: [GET],
    contenders: READERS,
    plan: { warmUp: WARM_UP, timed: { rounds: 100, seconds: 5 } },
    calls: [{ method: 'get', input: 1 }],
    prepare: reading('get', ([order]) => ({ input: order.id, expected: order })),
  },
  page: {
    title: 'Page',
    requests: [PAGE],
    contenders: READERS,
    plan: { warmUp: WARM_UP, timed: { rounds: 50, seconds: 10 } },
    calls: [{ method: 'page' }],
    prepare: reading('page', (orders) => ({ expected: orders })),
  },
  row: {
    title: 'One row',
    requests: [INSERT_ROW, UPDATE_ROW],
    contenders: ALL_ROUNDERS,
    plan: { warmUp: WARM_UP, timed: { rounds: 80, seconds: 6 } },
    calls: [
      { method: 'insertRow', input: ONE_ROW.create() },
      { method: 'updateRow', next: 'editedRow' },
    ],
    ...writing(ONE_ROW),
  },
  order: {
    title: 'One order',
    requests: [INSERT, EDIT],
    contenders: WRITERS,
    plan: { warmUp: WARM_UP, timed: { rounds: 50, seconds: 16 } },
    calls: [
      { method: 'insert', input: orderOf(EVERYDAY_SIZE).create() },
      { method: 'edit', next: 'editedOrder' },
    ],
    ...writing(orderOf(EVERYDAY_SIZE)),
  },
};

export const everyday = {
  contenders: contendersOf(Object.values(GROUPS)),

  run(settings) {
    const groups = settings.groups
      .map((name) => GROUPS[name])
      .filter(({ contenders }) => chosen(settings, contenders).length > 0);
    return withContenders(settings, contendersOf(groups), async (contenders) => {
      const pairs = await Promise.all(
        contenders.map(async (near) => ({ name: near.name, near, far: await near.throughRelay() })),
      );
      const tables = [];
      for (const group of groups) tables.push(await measure(settings, group, pairs));
      return { tables, delay: await settings.relay.measureDelay() };
    });
  },

  targets(result) {
    const near = (request) => caseOf(result, loopbackTitle(request));
    const far = (request) => caseOf(result, delayedTitle(request));
    const bothWays = (request, factor, peers) =>
      [near, far].flatMap((way) => asFastAs(way(request), factor, peers));
    return [
      ...REQUESTS.flatMap((request) => [
        ...withinTrips(request.title, far(request), request.trips),
        ...distinct([
          ...bothWays(request, request.speed, request.rivals),
          ...bothWays(request, request.speed),
        ]),
      ]),
      ...asFastAs(near(PAGE), 3, ['sequelize', 'sequelize-separate']),
      ...nearSql(near(PAGE), 1.5),
      ...stretch([INSERT, EDIT].flatMap((request) => nearSql(near(request), 1.3))),
    ];
  },
};

function distinct(targets) {
  return [...new Map(targets.map((target) => [target.title, target])).values()];
}

function contendersOf(groups) {
  return [...new Set(groups.flatMap(({ contenders }) => contenders))];
}

function reading(method, select) {
  return async (database) => {
    const { input, expected } = select(await storedOrders(database, 1, PAGE_SIZE));
    return async (contender, probe) => {
      const { value, result } = await contender[probe](method, input);
      checkText(contender.name, result, expected);
      return [value];
    };
  };
}

function writing(subject) {
  return {
    async prepare(database, pairs) {
      for (const { near } of pairs) await checkRefusals(database, near, subject);
      return (contender, probe) => insertThenEdit(database, contender, subject, probe);
    },
  };
}

async function measure(settings, { title, requests, contenders, plan, calls, prepare }, allPairs) {
  const { database } = settings;
  const pairs = chosen(settings, contenders).map((name) => allPairs.find((pair) => pair.name === name));
  const turn = await prepare(database, pairs);
  for (const { near } of settings.quick ? [] : pairs) {
    await near.repeat(REPEAT_MS, calls);
    await removeWritten(database);
    await vacuum(database);
  }
  // A process that has just run is warmer, so the two turns of a contender are kept apart.
  const samples = await interleave(settings, {
    title,
    contenders: [...pairs.map(({ near }) => near), ...pairs.map(({ far }) => far)],
    plan,
    turn: (contender) => turn(contender, 'time'),
  });

  const trips = new Map();
  for (const { far } of pairs) trips.set(far, await turn(far, 'count'));

  const caseFor = (title, way, index) => {
    const figureOf = (contender) => ({
      ...summarize(samples.get(contender).map((values) => values[index])),
      trips: trips.get(contender)?.[index],
    });
    return {
      title,
      unit: 'ms',
      figures: Object.fromEntries(pairs.map((pair) => [pair.name, figureOf(pair[way])])),
    };
  };
  const cases = requests.flatMap((request, index) => [
    caseFor(loopbackTitle(request), 'near', index),
    caseFor(delayedTitle(request), 'far', index),
  ]);
  return { title, cases };
}
