import { eventually, openDatabase, sheet, startProcess, storedSheets, times } from './support.js';

const WRITERS = 32;

async function startTwo() {
  const database = await openDatabase();
  const options = { uri: database.url, pool: { max: WRITERS / 2 } };
  return { database, apps: [await startProcess(options), await startProcess(options)] };
}

const isWhole = ({ mark, lines }) => lines.length === 3 && lines.every((line) => line.mark === mark);

it('never mixes, in the tables or in a response, documents that 32 writers replace', async () => {
  const { database, apps } = await startTwo();
  await apps[0].send(
    'POST',
    '/sheets',
    times(4, () => sheet(0)),
  );

  const responses = await Promise.all(
    times(WRITERS, async (writer) => {
      const seen = [];
      for (let round = 0; round < 15; round++) {
        const mark = writer * 100 + round;
        // Shared labels, some new and some stored, each writer naming them in another order.
        const labels = times(3, (index) => ({
          name: `label ${(round + writer * (index + 1) + index * 7) % 23}`,
          mark,
        }));
        const distinct = [...new Map(labels.map((label) => [label.name, label])).values()];
        const path = `/sheets/${((writer + round) % 4) + 1}`;
        seen.push(
          await apps[writer % 2].send('PUT', path, { ...sheet(mark), labels: distinct }),
          await apps[round % 2].get(path),
        );
      }
      return seen;
    }),
  );
  expect(responses.flat().filter(({ status, body }) => status !== 200 || !isWhole(body))).toEqual([]);
  for (const [mark, lines] of await storedSheets(database)) expect(lines).toEqual([mark, mark, mark]);
  expect(await database.rows('SELECT count(*)::int FROM labels')).toEqual([{ count: 23 }]);
}, 180_000);

it('loses no update that 32 writers make with ETags, across two processes', async () => {
  const { database, apps } = await startTwo();
  await apps[0].send(
    'POST',
    '/sheets',
    times(4, () => sheet(0)),
  );

  const statuses = await Promise.all(
    times(WRITERS, async (writer) => {
      const seen = [];
      for (let round = 0; round < 10; round++) {
        const path = `/sheets/${((writer + round) % 4) + 1}`;
        const { body, headers } = await apps[writer % 2].get(path);
        const [line, ...others] = body.lines;
        const edit = { lines: [{ id: line.id, mark: line.mark + 1 }, ...others] };
        seen.push(
          (
            await apps[(writer + 1) % 2].send('PATCH', path, edit, {
              headers: { 'if-match': headers.get('etag') },
            })
          ).status,
        );
      }
      return seen;
    }),
  );
  const accepted = statuses.flat().filter((status) => status === 200).length;
  expect(new Set(statuses.flat())).toEqual(new Set([200, 412]));
  expect(
    await database.rows(
      'SELECT (SELECT sum(mark)::int FROM lines) AS marks, (SELECT sum(version)::int FROM sheets) AS versions',
    ),
  ).toEqual([{ marks: accepted, versions: accepted }]);
}, 180_000);

it('pages by cursor and refreshes a view across two processes', async () => {
  const { apps } = await startTwo();
  await Promise.all(times(9, (index) => apps[index % 2].send('POST', '/sheets', { mark: index })));

  const marks = [];
  for (let path = '/sheets?sort=-mark&limit=2&cursor=', turn = 0; path; turn++) {
    const { body, headers } = await apps[turn % 2].get(path);
    marks.push(...body.map(({ mark }) => mark));
    path = /<([^>]+)>; rel="next"/.exec(headers.get('link'))?.[1];
  }
  expect(marks).toEqual([8, 7, 6, 5, 4, 3, 2, 1, 0]);
  for (const app of apps)
    await eventually(async () => expect((await app.get('/totals/1')).body.sheets).toBe(9));
});
