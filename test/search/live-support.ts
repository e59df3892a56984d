import { JoinOn, Searchable } from 'nestjs-sequelize-resources';
import { BelongsTo, BelongsToMany, Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';

/** Films with every kind of path to a field. Fresh classes each time, as after a restart. */
export function cinema(options = {}) {
  const table = (tableName, more = {}) => Table({ tableName, timestamps: false, ...more });
  @table('agencies')
  class Agency extends Model {
    @Column(DataType.TEXT) declare name;
  }
  @table('awards')
  class Award extends Model {
    @Column(DataType.TEXT) declare name;
  }
  @table('actors')
  class Actor extends Model {
    @Column(DataType.TEXT) declare name;
    @Column(DataType.INTEGER) declare fee;
    @BelongsTo(() => Agency, { foreignKey: 'agency_id', onUpdate: 'CASCADE' }) declare agency;
    @HasMany(() => Award, { foreignKey: 'actor_id', constraints: false }) declare awards;
  }
  @table('reviews', { timestamps: true, paranoid: true, createdAt: false, updatedAt: false })
  class Review extends Model {
    @Column(DataType.TEXT) declare name;
  }
  @table('roles')
  class Role extends Model {}
  @table('towns')
  class Town extends Model {
    @Column(DataType.TEXT) declare name;
    @Column(DataType.INTEGER) declare since;
  }
  @Searchable({
    fields: {
      name: 'A',
      'reviews.name': 'B',
      'actors.name': 'C',
      'actors.agency.name': 'D',
      'actors.awards.name': 'D',
      'prequel.name': 'D',
      'towns.name': 'D',
    },
    live: true,
    ...options,
  })
  @table('films')
  class Film extends Model {
    @Column(DataType.TEXT) declare name;
    @Column(DataType.INTEGER) declare year;
    @HasMany(() => Review, { foreignKey: 'film_id', onDelete: 'CASCADE' }) declare reviews;
    @BelongsToMany(() => Actor, () => Role, 'film_id', 'actor_id') declare actors;
    @BelongsTo(() => Film, 'prequel_id') declare prequel;
    @JoinOn(() => Town, { on: (film, town) => `${town}.since <= ${film}.year`, many: true }) declare towns;
  }
  return { Film, Review, Actor };
}

/** The words that each film's document has, and those that its rows give by plain SQL. Names must be single words. */
export async function storedAndExpected(rows) {
  const stored = await rows(
    `SELECT "key:id" AS id, array_remove(tsvector_to_array(document), ' ') AS words FROM films_search ORDER BY 1`,
  );
  const expected = await rows(`SELECT id, ARRAY(SELECT DISTINCT name COLLATE "C" FROM (
      SELECT f.name
      UNION SELECT name FROM reviews WHERE film_id = f.id
      UNION SELECT name FROM films WHERE id = f.prequel_id
      UNION SELECT name FROM towns WHERE since <= f.year
      UNION SELECT unnest(ARRAY[a.name, g.name, w.name]) FROM roles r JOIN actors a ON a.id = r.actor_id
        LEFT JOIN agencies g ON g.id = a.agency_id LEFT JOIN awards w ON w.actor_id = a.id WHERE r.film_id = f.id
    ) AS names WHERE name IS NOT NULL ORDER BY 1) AS words FROM films f ORDER BY 1`);
  return [stored, expected];
}
