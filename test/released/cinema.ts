// What the second release added: a live index, here beside a materialized one. The fixtures were made from it, so it must not change.
import { Searchable, SearchService } from 'nestjs-sequelize-resources';
import { BelongsToMany, Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';

@Searchable({ fields: { name: 'A', facts: 'B' }, language: 'simple' })
@Table({ tableName: 'actors', timestamps: false })
export class Actor extends Model {
  @Column(DataType.TEXT) declare name;
  @Column(DataType.JSONB) declare facts;
}

@Table({ tableName: 'roles', timestamps: false })
class Role extends Model {}

@Table({ tableName: 'reviews', timestamps: false })
class Review extends Model {
  @Column(DataType.TEXT) declare text;
}

@Searchable({ fields: { title: 'A', 'actors.name': 'B', 'reviews.text': 'C' }, live: true, prefix: true })
@Table({ tableName: 'films', timestamps: false })
export class Film extends Model {
  @Column(DataType.TEXT) declare title;
  @BelongsToMany(() => Actor, () => Role, 'film_id', 'actor_id') declare actors;
  @HasMany(() => Review, { foreignKey: 'film_id', onDelete: 'CASCADE' }) declare reviews;
}

export const cinema = [Actor, Role, Review, Film];

export async function fillCinema(app) {
  await Actor.bulkCreate([
    { name: "Pat O'Brien", facts: { born: 'Milwaukee\nWisconsin' } },
    { name: 'Пётр Алейников' },
    { name: 'مُحَمَّد' },
  ]);
  const titles = ['Free Wi-Fi', 'Kranken\u00adhaus', 'ฉันรักภาษาไทย', '今月の売上 INV-2332'];
  await Film.bulkCreate(titles.map((title) => ({ title })));
  await Role.bulkCreate([1, 2, 3].map((id) => ({ film_id: id, actor_id: id })));
  await Review.create({ text: 'Crème brûlée', film_id: 2 });
  await app.get(SearchService).refresh(Actor);
}

/** The ids and highlights of each search. Some find nothing, until the index has a later format. */
export async function searchCinema(app) {
  const found = async (entity, texts) => {
    const hits = {};
    for (const text of texts) {
      const rows = await app.get(SearchService).search(entity, text, {}, { highlight: true });
      hits[text] = rows.map(({ id, highlight }) => ({ id, highlight }));
    }
    return hits;
  };
  const inBoth = ["o'brien", 'obrien', 'пётр', 'петр', 'مُحَمَّد', 'محمد'];
  const titles = ['"free wi fi"', 'wi-f', 'wifi', 'Kranken\u00adhaus', 'krankenhaus', 'ฉันรักภาษาไทย', 'ภาษา'];
  return {
    films: await found(Film, [...inBoth, ...titles, '売上', 'inv/2332', '"creme brulee"']),
    actors: await found(Actor, [...inBoth, 'milwaukee', 'wisconsin', 'born']),
  };
}
