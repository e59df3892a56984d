import { OURS, POOL } from '../contenders/index.js';
import { withContenders } from '../harness/contender-process.js';
import { amountFor, sendRequests } from '../harness/http-load.js';
import { interleave, summarize } from '../harness/rounds.js';
import { asFastAs, caseOf } from '../harness/targets.js';
import { checkText } from '../orders/checks.js';
import { PAGE_SIZE } from '../orders/documents.js';
import { storedOrders } from '../orders/stored-orders.js';

const NEST = ['nest', 'nest-separate'];
const FINALE = ['finale', 'finale-separate'];
const CONNECTIONS = POOL.size;
const SECONDS_A_TURN = 0.5;
const [LIST, ONE] = ['HTTP list', 'HTTP get by id'];

export const http = {
  contenders: [OURS, ...NEST, ...FINALE],

  run: (settings) =>
    withContenders(settings, http.contenders, async (contenders) => {
      const servers = [];
      for (const contender of contenders) {
        const { result: relayed } = await (await contender.throughRelay()).time('serve');
        servers.push({ name: contender.name, ...(await contender.time('serve')).result, relayed });
      }
      const page = await storedOrders(settings.database, 1, PAGE_SIZE);

      const list = await measure(settings, servers, LIST, ({ listQuery }) => `/orders${listQuery}`, page);
      const one = await measure(settings, servers, ONE, () => `/orders/${page[0].id}`, page[0]);
      return { tables: [{ title: 'HTTP', cases: [list, one] }] };
    }),

  targets: (result) => [
    ...asFastAs(caseOf(result, LIST), 2, FINALE),
    ...asFastAs(caseOf(result, LIST), 2, NEST),
    ...asFastAs(caseOf(result, ONE), 1, NEST),
  ],
};

async function measure(settings, servers, title, pathOf, expected) {
  const routes = [];
  for (const server of servers) {
    const url = server.origin + pathOf(server);
    const body = await get(url);
    checkText(server.name, body, expected);
    routes.push({ ...server, url, body, rate: 0 });
  }

  const samples = await interleave(settings, {
    title,
    contenders: routes,
    plan: { warmUp: { rounds: 3 }, timed: { rounds: 3 } },
    turn: async (route) => (route.rate = await load(route)),
  });

  const figures = {};
  for (const [{ name, relayed }, rates] of samples) {
    const request = async () => ({ result: await get(relayed.origin + pathOf(relayed)) });
    // The first request opens the connections.
    await request();
    figures[name] = { ...summarize(rates), trips: (await settings.relay.count(request)).value };
  }
  return { title, unit: 'req/s', figures };
}

async function get(url) {
  const response = await fetch(url);
  const body = await response.text();
  if (!response.ok) throw new Error(`${url} answered ${response.status}: ${body}`);
  return body;
}

/** Gives the new rate. */
async function load({ name, url, body, rate }) {
  const amount = amountFor(rate * SECONDS_A_TURN, CONNECTIONS);
  const ms = await sendRequests(name, { url, amount, connections: CONNECTIONS, expectBody: body });
  return (amount / ms) * 1000;
}
