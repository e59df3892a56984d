import { Embedded, mkInclude } from 'nestjs-sequelize-resources';
import {
  BelongsTo,
  BelongsToMany,
  Column,
  DataType,
  ForeignKey,
  HasMany,
  HasOne,
  Model,
  Table,
} from 'sequelize-typescript';
import { relationTree } from '../../libs/resources/src/catalog/relation-tree.js';
import { describeEntities } from './describe.js';

const keysOf = (entity) =>
  entity.foreignKeys
    .map(({ field, target, when }) => [field.name, target.name, ...Object.values(when)].join(' '))
    .sort();
const joinKeys = (entity, name) => {
  const { toSource, toTarget } = entity.relations.get(name).through;
  return [toSource.name, toTarget.name];
};

describe.each([false, true])('repositoryMode %s', (repositoryMode) => {
  const describeAll = (...entities) => describeEntities(entities, { repositoryMode });

  test('a polymorphic many-to-many, whose tags can be tagged too', async () => {
    const tagging = (kind, foreignKey = 'taggableId') => ({
      through: { model: () => Tagging, unique: false, scope: { kind } },
      foreignKey,
      otherKey: foreignKey === 'tagId' ? 'taggableId' : 'tagId',
      constraints: false,
    });
    @Table
    class Post extends Model {
      @BelongsToMany(() => Tag, tagging('post')) declare tags;
    }
    @Table
    class Tag extends Model {
      @BelongsToMany(() => Post, tagging('post', 'tagId')) declare posts;
      @BelongsToMany(() => Tag, tagging('tag')) declare tags;
    }
    @Table
    class Tagging extends Model {
      @Column(DataType.TEXT) declare kind;
      @ForeignKey(() => Tag) @Column(DataType.INTEGER) declare tagId;
      @ForeignKey(() => Post) @ForeignKey(() => Tag) @Column(DataType.INTEGER) declare taggableId;
    }
    expect(keysOf((await describeAll(Post)).Tagging)).toEqual([
      'tagId Tag',
      'taggableId Post post',
      'taggableId Tag tag',
    ]);
  });

  test('a link table that is polymorphic at both ends', async () => {
    const link = (kind) => ({
      through: { model: () => Link, unique: false, scope: { kind } },
      foreignKey: 'from',
      otherKey: 'to',
      constraints: false,
    });
    @Table
    class Post extends Model {
      @BelongsToMany(() => Video, link('post-video')) declare videos;
    }
    @Table
    class Video extends Model {
      @BelongsToMany(() => Post, link('video-post')) declare posts;
    }
    @Table
    class Link extends Model {
      @Column(DataType.TEXT) declare kind;
    }
    expect(keysOf((await describeAll(Post)).Link)).toEqual([
      'from Post post-video',
      'from Video video-post',
      'to Post video-post',
      'to Video post-video',
    ]);
  });

  test('a polymorphic has-many, with narrower and further scopes', async () => {
    const about = (scope) => ({ foreignKey: 'aboutId', constraints: false, scope });
    @Table
    class Post extends Model {
      @HasMany(() => Remark, about({ kind: 'post', approved: true })) declare approved;
      @HasMany(() => Remark, about({ kind: 'post' })) declare remarks;
      @HasMany(() => Remark, about({ kind: 'draft' })) declare draftRemarks;
    }
    @Table
    class User extends Model {
      @HasMany(() => Remark, about({ kind: 'user' })) declare remarks;
      @HasMany(() => Remark, { foreignKey: 'authorId', scope: { approved: true } }) declare published;
    }
    @Table
    class Remark extends Model {
      @Column(DataType.TEXT) declare kind;
      @Column(DataType.BOOLEAN) declare approved;
      @BelongsTo(() => Post, { foreignKey: 'aboutId', constraints: false }) declare post;
    }
    expect(keysOf((await describeAll(Remark, User)).Remark)).toEqual([
      'aboutId Post draft',
      'aboutId Post post',
      'aboutId User user',
      'authorId User',
    ]);
  });

  test('self-referencing many-to-many, and one from a subclass', async () => {
    @Table
    class User extends Model {
      @BelongsToMany(() => User, () => Follow, 'followerId', 'followedId') declare follows;
      @BelongsToMany(() => User, () => Follow, 'followedId', 'followerId') declare followers;
      @BelongsToMany(() => User, 'Friends', 'userId', 'friendId') declare friends;
    }
    @Table
    class Follow extends Model {
      @ForeignKey(() => User) @Column(DataType.INTEGER) declare followerId;
      @ForeignKey(() => User) @Column(DataType.INTEGER) declare followedId;
    }
    @Table({ tableName: 'Users' })
    class Admin extends User {}

    const entities = await describeAll(Admin);
    expect(joinKeys(entities.User, 'followers')).toEqual(['followedId', 'followerId']);
    expect(joinKeys(entities.Admin, 'follows')).toEqual(['followerId', 'followedId']);
    expect(keysOf(entities.Friends)).toContain('friendId User');
  });

  describe('relation trees', () => {
    @Table
    class Category extends Model {
      @ForeignKey(() => Category) @Column(DataType.INTEGER) declare parentId;
      @Embedded({ position: undefined })
      @HasOne(() => Banner, { foreignKey: { name: 'categoryId' } })
      declare banner;
      @Embedded() @HasMany(() => Category) declare children;
      @BelongsTo(() => Category) declare parent;
    }
    @Table
    class Banner extends Model {
      @Embedded() @BelongsTo(() => Category, 'categoryId') declare category;
    }
    const paths = (tree) =>
      [...tree].flatMap(([name, { children }]) => [
        name,
        ...paths(children).map((path) => `${name}.${path}`),
      ]);

    test('the embedded tree recurses, but does not walk back', async () => {
      const { embedded } = (await describeAll(Category)).Category;
      expect([...embedded.get('children').children.get('children').children.keys()]).toEqual([
        'banner',
        'children',
      ]);
      expect(embedded.get('banner').children.size).toBe(0);
    });

    test('every way to name a relation gives the same tree', async () => {
      const entity = (await describeAll(Category)).Category;
      for (const include of [
        ['children', 'children.banner'],
        mkInclude(entity.model.associations.children, 'banner'),
        [{ model: Category, as: 'children', include: [Banner] }],
        { association: 'children', include: { model: Banner } },
      ]) {
        expect(paths(relationTree(entity, include))).toEqual(['children', 'children.banner']);
      }
    });

    test.each([
      ['children.baner', 'Category: Unknown relation "baner". Did you mean "banner"?'],
      [Category, 'several relations to Category'],
      [{ all: true }, 'needs `association`, `as` or `model`'],
      [{ association: 'children', where: { id: 1 } }, 'Category.children: This include only names relations'],
    ])('refuses %p', async (include, message) => {
      const entity = (await describeAll(Category)).Category;
      expect(() => relationTree(entity, include)).toThrow(message);
    });
  });
});

test('unquoted names fold to lower case, except reserved words', async () => {
  @Table({ tableName: 'Order' })
  class Order extends Model {
    @Column(DataType.TEXT) declare shipTo;
  }
  const { table, fields } = (await describeEntities([Order], { quoteIdentifiers: false })).Order;
  expect([table.name, fields.get('shipTo').column]).toEqual(['Order', 'shipto']);
});
