import { Refusal } from '../harness/contender-process.js';
import { assertSame } from '../orders/checks.js';
import { PAGE_SIZE, STORED_ROWS } from './calls.js';
import { MAX_TITLE } from './rules.js';
import { removeInserted, storedRows } from './stored-rows.js';

// A fault applies to the calls whose input has what it `needs`.
const FAULTS = {
  "another tenant's key": { needs: ({ id }) => id, spoil: (input) => input.tenant++ },
  'an empty title': invalid({ title: '' }),
  'a long title': invalid({ title: 'x'.repeat(MAX_TITLE + 1) }),
  'an unknown status': invalid({ status: 'lost' }),
  'a negative total': invalid({ total: -1 }),
  'a quantity of zero': {
    needs: ({ values }) => values?.lines,
    spoil: ({ values }) => (values.lines.at(-1).quantity = 0),
  },
};

function invalid(wrong) {
  return { needs: ({ values }) => values, spoil: ({ values }) => Object.assign(values, wrong) };
}

/**
 * Shows that the rules are on, and that the contender stores and answers what every other does.
 * `ask` makes the call. It refuses by giving nothing, or by throwing a `Refusal`.
 */
export async function checkCall(database, { name, call, input, ask }) {
  const who = `${name} (${call.title})`;
  const reached = () => rowsReached(database, call, input);
  const before = await reached();

  for (const [fault, { needs, spoil }] of Object.entries(FAULTS)) {
    if (!needs(input)) continue;
    const spoilt = structuredClone(input);
    spoil(spoilt);
    const answer = await ask(spoilt).catch((error) => {
      if (!(error instanceof Refusal)) throw error;
    });
    if (answer) throw new Error(`${who} accepted ${fault}.`);
    assertSame(`${who} kept part of a call with ${fault}`, await reached(), before);
  }

  const answer = await ask(input);
  const after = await reached();
  if (input.values) checkStored(who, input, before[0], after);
  assertSame(`${who} reached other rows`, after.length, 'least' in input ? PAGE_SIZE : 1, '/length');
  assertSame(
    `${who} returned other data`,
    [answer].flat().map(comparable),
    after.map(({ secret, ...shown }) => comparable(shown)),
  );
  await removeInserted(database, call.table);
}

function rowsReached(database, { table, inserts }, { id, tenant, status, least }) {
  if (inserts) return storedRows(database, table, 'id > $1', [STORED_ROWS]);
  if (id) return storedRows(database, table, 'id = $1', [id]);
  const page = `tenant = $1 AND status = $2 AND total >= $3 ORDER BY total, id LIMIT ${PAGE_SIZE}`;
  return storedRows(database, table, page, [tenant, status, least]);
}

function checkStored(who, { tenant, values }, before, [stored]) {
  if (!stored) throw new Error(`${who} stored nothing.`);
  const { id, createdAt, updatedAt } = stored;
  const lines = values.lines?.map((line, at) => ({ id: stored.lines[at]?.id, invoiceId: id, ...line }));
  assertSame(`${who} stored other data`, stored, {
    ...(before ?? { id, secret: null, createdAt }),
    ...values,
    ...(lines && { lines }),
    tenant,
    updatedAt,
  });
  if (before && updatedAt <= before.updatedAt) throw new Error(`${who} left updatedAt as it was.`);
}

/** Contenders differ in the order of lines, and in whether a line names the invoice that it is nested in. */
function comparable(row) {
  if (!row?.lines) return row;
  const lines = row.lines.map(({ invoiceId, ...line }) => line);
  return { ...row, lines: lines.sort((a, b) => (a.sku < b.sku ? -1 : 1)) };
}
