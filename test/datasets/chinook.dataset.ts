import { Controller } from '@nestjs/common';
import {
  CrudController,
  EmbedService,
  QueryService,
  SchemaService,
  SearchService,
} from 'nestjs-sequelize-resources';
import request from 'supertest';
import { failure } from '../support/app.js';
import {
  Artist,
  Customer,
  Employee,
  Genre,
  Invoice,
  MediaType,
  Playlist,
  Track,
} from './chinook-entities.js';
import {
  asJson,
  having,
  readScript,
  readTables,
  rowVersions,
  startDataset,
  without,
  writesAmong,
} from './support.js';

@Controller('invoices')
class Invoices extends CrudController(Invoice, { include: ['lines.track', 'customer'] }) {}

@Controller('playlists')
class Playlists extends CrudController(Playlist, { associations: ['tracks'] }) {}

@Controller('tracks')
class Tracks extends CrudController(Track, { include: ['album.artist'] }) {}

// The script begins by making and entering a database of its own.
const script = readScript('chinook/Chinook_PostgreSql_SerialPKs.sql').split(/^\\c .*$/m)[1];
const entities = [Invoice, Playlist];

let app;
let tables;
const http = () => request(app.app.getHttpServer());

beforeAll(async () => {
  app = await startDataset(script, {
    entities,
    controllers: [Invoices, Playlists, Tracks],
    resources: { views: { sync: true } },
  });
  tables = await readTables(app.url);
  expect(Object.values(tables).flat()).toHaveLength(15_607);
});
afterAll(() => app?.close());

const track = ({ trackId }) => tables.track.find((row) => row.trackId === trackId);
const invoices = () =>
  tables.invoice.map((invoice) => ({
    ...invoice,
    customer: having(tables.customer, 'customerId', invoice.customerId)[0],
    lines: having(tables.invoiceLine, 'invoiceId', invoice.invoiceId).map((line) => ({
      ...line,
      track: track(line),
    })),
  }));
const playlists = () =>
  tables.playlist.map((playlist) => ({
    ...playlist,
    tracks: having(tables.playlistTrack, 'playlistId', playlist.playlistId).map(track),
  }));

test('the entities agree with the database', async () => {
  expect(await app.get(SchemaService).check()).toEqual([]);
});

describe.each([
  ['invoice', Invoice, ['customer', 'lines.track'], invoices],
  ['playlist', Playlist, ['tracks'], playlists],
])('every %s', (_, model, include, expected) => {
  const read = () =>
    app.get(QueryService).find(model, { include, sort: [model === Invoice ? 'invoiceId' : 'playlistId'] });

  test('reads as plain SQL has it', async () => {
    expect(await read()).toEqual(expected());
  });

  test('is written back, as read and as JSON, without a write', async () => {
    const [documents, before] = [await read(), await rowVersions(app.url)];
    const statements = await app.statements(async () => {
      await app.get(EmbedService).upsertMany(model, documents);
      for (const document of asJson(documents))
        await app.get(EmbedService).update(model, document, undefined, { reload: false });
    });
    expect(writesAmong(statements)).toEqual([]);
    expect(await rowVersions(app.url)).toEqual(before);
  });
});

test('nested documents rebuild every table in an empty copy', async () => {
  const copy = await startDataset(script, { entities });
  try {
    await copy.reset();
    const embed = copy.get(EmbedService);
    // The copy makes the keys of nested rows itself, so later documents and the comparison translate them.
    const [employeeId, albumId, trackId, invoiceLineId] = [new Map(), new Map(), new Map(), new Map()];
    const keys = {
      employeeId,
      reportsTo: employeeId,
      supportRepId: employeeId,
      albumId,
      trackId,
      invoiceLineId,
    };
    const translate = (row) =>
      Object.fromEntries(
        Object.entries(row).map(([name, value]) => [
          name,
          keys[name] && value !== null ? keys[name].get(value) : value,
        ]),
      );
    const learn = (key, originals, stored, deeper = (_original, _stored) => undefined) =>
      originals.forEach((original, index) => {
        keys[key].set(original[key], stored[index][key]);
        deeper(original, stored[index]);
      });
    const staff = (boss) => having(tables.employee, 'reportsTo', boss?.employeeId ?? null);
    const albums = ({ artistId }) => having(tables.album, 'artistId', artistId);
    const tracks = ({ albumId }) => having(tables.track, 'albumId', albumId);
    const lines = ({ invoiceId }) => having(tables.invoiceLine, 'invoiceId', invoiceId);

    await embed.insertMany(Genre, tables.genre);
    await embed.insertMany(MediaType, tables.mediaType);

    const tree = (boss?) =>
      staff(boss).map((row) => ({ ...without(row, 'employeeId', 'reportsTo'), reports: tree(row) }));
    const learnStaff = (boss, { reports }) => learn('employeeId', staff(boss), reports, learnStaff);
    learnStaff(undefined, { reports: await embed.insertMany(Employee, tree()) });
    await embed.insertMany(Customer, tables.customer.map(translate));

    const artists = await embed.insertMany(
      Artist,
      tables.artist.map((artist) => ({
        ...artist,
        albums: albums(artist).map((album) => ({
          title: album.title,
          tracks: tracks(album).map((row) => without(row, 'trackId', 'albumId')),
        })),
      })),
    );
    tables.artist.forEach((artist, index) =>
      learn('albumId', albums(artist), artists[index].albums, (album, stored) =>
        learn('trackId', tracks(album), stored.tracks),
      ),
    );

    await embed.insertMany(
      Playlist,
      playlists().map((playlist) => ({
        ...playlist,
        tracks: playlist.tracks.map((row) => trackId.get(row.trackId)),
      })),
    );
    const stored = await embed.insertMany(
      Invoice,
      tables.invoice.map((invoice) => ({
        ...without(invoice, 'customerId'),
        customer: invoice.customerId,
        lines: lines(invoice).map((line) => ({
          unitPrice: line.unitPrice,
          quantity: line.quantity,
          track: { trackId: trackId.get(line.trackId) },
        })),
      })),
    );
    tables.invoice.forEach((invoice, index) => learn('invoiceLineId', lines(invoice), stored[index].lines));

    const rebuilt = await readTables(copy.url);
    const lined = (name, rows) => rows.map((row) => `${name} ${JSON.stringify(row)}`).sort();
    for (const [name, rows] of Object.entries(tables))
      expect(lined(name, rebuilt[name])).toEqual(lined(name, rows.map(translate)));
  } finally {
    await copy.close();
  }
});

test('a track that was sold cannot be removed, and the error says why', async () => {
  const error = await failure(app.get(EmbedService).remove(Track, tables.invoiceLine[0].trackId));
  expect(error.code).toBe('delete_restricted');
  expect(error.message).toMatch(/InvoiceLine|PlaylistTrack/);
  expect(await readTables(app.url)).toEqual(tables);
});

describe('search', () => {
  const search = (text) =>
    app.get(SearchService).search(Track, text, { limit: 1000, include: ['album.artist'] });
  const ids = (rows) => rows.map(({ trackId }) => trackId).sort((one, other) => one - other);

  test('finds what a plain scan finds, through two relations and without accents', async () => {
    const expected = await app.rows(`
      SELECT track_id AS "trackId" FROM track t JOIN album USING (album_id) JOIN artist a USING (artist_id)
      WHERE concat_ws(' ', t.name, title, a.name, composer) ~* 'mot[oö]rhead'`);
    expect(expected.length).toBeGreaterThan(10);
    expect(ids(await search('motorhead'))).toEqual(ids(expected));
    expect(ids(await search('Motörhead'))).toEqual(ids(expected));
  });

  test('puts a match in the name before one in the album or the artist', async () => {
    const inName = (await search('sabbath')).map(({ name }) => /sabbath/i.test(name));
    expect([inName[0], inName.at(-1)]).toEqual([true, false]);
    expect(inName.lastIndexOf(true)).toBe(inName.indexOf(false) - 1);
  });

  test('is served as ?q=', async () => {
    const { body } = await http().get('/tracks').query({ q: 'motorhead', limit: 1000 }).expect(200);
    expect(ids(body)).toEqual(ids(await search('motorhead')));
  });
});

describe('over HTTP', () => {
  test('cursors walk every invoice once', async () => {
    const seen = [];
    let next = '/invoices?include=customer,lines.track&sort=-invoiceDate,-invoiceId&limit=100&cursor=';
    while (next) {
      const { body, headers } = await http().get(next).expect(200);
      seen.push(...body);
      next = /<([^>]*)>; rel="next"/.exec(headers.link ?? '')?.[1];
    }
    expect(seen).toEqual(asJson(invoices().reverse()));
  });

  test('a filter through a relation counts as SQL does', async () => {
    const [{ count }] = await app.rows(
      `SELECT count(*) FROM invoice JOIN customer USING (customer_id) WHERE city = 'São Paulo' AND total > 5`,
    );
    const { headers } = await http()
      .get('/invoices')
      .query({ 'filter[customer.city]': 'São Paulo', 'filter[total][gt]': '5' })
      .expect(200);
    expect(headers['content-range']).toBe(`items 0-${count - 1}/${count}`);
  });

  test('the tracks of a playlist are paged', async () => {
    const [{ tracks }] = playlists();
    const { body, headers } = await http().get('/playlists/1/tracks?offset=3000&limit=100').expect(200);
    expect(body).toEqual(tracks.slice(3000, 3100));
    expect(headers['content-range']).toBe(`items 3000-3099/${tracks.length}`);
  });

  test('PUT of what GET gave changes nothing', async () => {
    const before = await rowVersions(app.url);
    for (const path of ['/invoices/1', '/invoices/404', '/playlists/2', '/playlists/12']) {
      const { body } = await http().get(path).expect(200);
      await http().put(path).send(body).expect(200, body);
    }
    expect(await rowVersions(app.url)).toEqual(before);
  });
});
