import fc from 'fast-check';
import { link, platforms } from '../crud/http.js';
import {
  cursorWalks,
  grammarNames,
  keyRequests,
  listRequests,
  rangeRequests,
  searchRequests,
} from './reads.js';
import { useTarget } from './target.js';
import { propertyRun } from '../support/property.js';
import { encode, MARKER, mostly, oneOf, text } from './values.js';
import { conditions, writeRequests } from './writes.js';

// For a longer search: PROPERTY_SEED=7 PROPERTY_RUNS=2000 npm test -- test/fuzz
const { seed, numRuns } = propertyRun({ seed: 1, numRuns: 60 });

const roles = mostly(oneOf('staff'), oneOf('customer:1', ''), 8);
const staff = { 'x-demo-role': 'staff' };

const prototypes = [Object.prototype, Array.prototype, Function.prototype, String.prototype, Object];
const inheritedNames = () => prototypes.map((prototype) => Reflect.ownKeys(prototype).map(String).join());

describe.each(platforms)('generated input on %s', (name, platform) => {
  const target = useTarget(platform);

  /** Sends a request, and checks what holds for every one. */
  async function send(request, role = 'staff') {
    const { method = 'GET', headers } = request;
    const names = inheritedNames();
    const stored = method !== 'GET' && (await target.digest());
    const response = await target.send({ ...request, headers: { ...headers, 'x-demo-role': role } });

    if (response.status >= 500) throw new Error(`${response.status}: ${response.text}`);
    expect(inheritedNames()).toEqual(names);
    expect(response.statements.filter((statement) => statement.includes(MARKER))).toEqual([]);
    if (response.status < 300) expect(response.statements).not.toEqual([]);
    else if (stored) expect(await target.digest()).toBe(stored);
    expect(response.headers.location ?? '/a').toMatch(/^(\/[\w.~!*'()%,-]+)+$/);
    expect(response.headers.link ?? '').toMatch(/^(<\/\w[^\s"<>\\]*>; rel="\w+"(, )?)*$/);
    return response;
  }

  /** Fails too unless a fair share of the cases is served, and some are refused. */
  async function explore(cases, run = send) {
    const statuses = [];
    const property = fc.asyncProperty(cases, roles, async (input, role) => {
      statuses.push((await run(input, role)).status);
    });
    // Each platform gets cases of its own.
    await fc.assert(property, { seed: seed * 100 + name.charCodeAt(0), numRuns, includeErrorInReport: true });
    const share = statuses.filter((status) => status < 300).length / statuses.length;
    expect(share).toBeGreaterThan(0.2);
    expect(share).toBeLessThan(1);
  }

  test.each(grammarNames)('URLs in the %s grammar', (grammar) => explore(listRequests(grammar)));

  test('keys', () => explore(keyRequests));

  test('search text', () => explore(searchRequests));

  test('Range', () => explore(rangeRequests));

  test('cursors: valid, damaged and forged', () =>
    explore(cursorWalks, async ({ path, direction, change }) => {
      const next = link(await target.send({ path, headers: staff }), 'next');
      const cursor = new URLSearchParams(next).get('cursor');
      const response = await send({ path: path + direction + encode(change(cursor)) });
      expect(change(cursor) === cursor ? [200] : [200, 400]).toContain(response.status);
      return response;
    }));

  test('If-Match', () =>
    explore(fc.tuple(conditions, text), async ([condition, note]) => {
      const { etag } = (await target.send({ path: '/orders/2', headers: staff })).headers;
      const headers = { 'content-type': 'application/json', 'if-match': condition(etag) };
      const response = await send({
        method: 'PATCH',
        path: '/orders/2',
        headers,
        body: JSON.stringify({ note }),
      });
      if (response.status === 200) expect(JSON.parse(response.text).note).toBe(note);
      else expect(response.status).toBe(412);
      return response;
    }));

  test.each(['JSON', 'form'])('%s documents', (encoding) => explore(writeRequests(encoding)));
});
