import { OURS } from '../contenders/index.js';
import { Refusal, withContenders } from '../harness/contender-process.js';
import { amountFor, sendRequests } from '../harness/http-load.js';
import { asFastAs, caseOf } from '../harness/targets.js';
import { AT_ONCE, CALLS, requestOf } from '../tenants/calls.js';
import { cpuTitle, measureCall, tablesOf } from '../tenants/measure.js';
import { createTables } from '../tenants/stored-rows.js';

const SECONDS_A_TURN = 0.2;

const titleOf = ({ title }) => `${title} over HTTP`;

export const tenantsHttp = {
  contenders: [OURS, 'nest-drizzle'],

  async run(settings) {
    await createTables(settings.database);
    return withContenders(
      { ...settings, modules: 'tenants/' },
      tenantsHttp.contenders,
      async (contenders) => {
        const servers = [];
        for (const contender of contenders)
          servers.push({ ...contender, origin: (await contender.time('serve')).result });

        const measured = [];
        for (const call of settings.calls.map((method) => CALLS[method]))
          measured.push(
            await measureCall(settings, {
              call,
              title: titleOf(call),
              unit: 'req/s',
              contenders: servers.map((server) => ({ ...server, rate: 0 })),
              ask: (server, input) => ask(server, requestOf(call, input)),
              load: (server, serial) => load(server, call, serial),
            }),
          );
        return { tables: tablesOf('HTTP', measured) };
      },
    );
  },

  targets: (result) =>
    Object.values(CALLS).flatMap((call) =>
      [titleOf(call), cpuTitle(titleOf(call))].flatMap((title) =>
        asFastAs(caseOf(result, title), call.speed),
      ),
    ),
};

async function ask({ name, origin }, { path, ...request }) {
  const response = await fetch(origin + path, request);
  const body = await response.text();
  if (response.ok) return JSON.parse(body);
  throw new (response.status < 500 ? Refusal : Error)(
    `${name} answered ${path} with ${response.status}: ${body}`,
  );
}

async function load(server, call, serial) {
  const calls = amountFor(server.rate * SECONDS_A_TURN, AT_ONCE);
  const requests = Array.from({ length: calls }, (_, at) => requestOf(call, call.input(serial + at)));
  const before = await server.cpuMicros();
  const ms = await sendRequests(server.name, {
    url: server.origin,
    amount: calls,
    connections: AT_ONCE,
    // Each connection has requests of its own, or all would ask for the same key at the same moment.
    setupClient: (client) => client.setRequests(requests.splice(0, calls / AT_ONCE)),
  });
  server.rate = (calls / ms) * 1000;
  return { calls, ms, cpuMicros: (await server.cpuMicros()) - before };
}
