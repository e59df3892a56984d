import { tablesReadBy, tablesWrittenBy } from '../../libs/resources/src/views/tables-in-sql.js';

test.each([
  ['SELECT a, b FROM t', ['t']],
  ['select * from One, "Two ""2""" x, s.three AS y (p, q) order by a, b', ['one', 'Two "2"', 's.three']],
  [
    'SELECT 1 FROM (a JOIN b ON a.x = ANY (ARRAY[p, q])) LEFT JOIN ONLY c USING (x, y), d',
    ['a', 'b', 'c', 'd'],
  ],
  ['SELECT (SELECT max(x) FROM a), y FROM (SELECT p, q FROM b) s WHERE EXISTS (TABLE c)', ['a', 'b', 'c']],
  ['SELECT extract(year FROM x), y IS DISTINCT FROM z FROM a UNION SELECT p, q FROM b', ['a', 'b']],
  [`SELECT 'FROM x', $a$ FROM y $a$, E'\\' FROM z' /* FROM v */ FROM a -- JOIN w`, ['a']],
  ['WITH a AS (SELECT * FROM a), x (p, q) AS (SELECT * FROM a, b) SELECT * FROM x, c', ['a', 'b', 'c']],
  ['WITH RECURSIVE x AS (SELECT 1 FROM a UNION SELECT 1 FROM x) SELECT * FROM x', ['a']],
  ['SELECT x::timestamp WITH TIME ZONE, y FROM a, LATERAL (SELECT p, q FROM b) s', ['a', 'b']],
])('%s reads %j', (select, expected) => {
  expect(tablesReadBy(select).map(({ schema, name }) => (schema ? `${schema}.${name}` : name))).toEqual(
    expected,
  );
});

test.each([
  [`INSERT INTO "s"."A" ("update") VALUES ('DELETE FROM b')`, ['A']],
  ['WITH gone AS (DELETE FROM a RETURNING *) UPDATE ONLY b SET x = 1', ['a', 'b']],
  ['TRUNCATE TABLE a, "B" CASCADE', ['a', 'B']],
  ['MERGE INTO a USING b ON true', ['a']],
  ['SELECT updated FROM a FOR UPDATE', []],
])('%s writes %j', (statement, expected) => {
  expect(tablesWrittenBy(statement).map(({ name }) => name)).toEqual(expected);
});
