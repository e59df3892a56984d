import { JoinOn } from 'nestjs-sequelize-resources';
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

@Table({ timestamps: false })
export class Author extends Model {
  @Column(DataType.STRING) declare name;
  @HasMany(() => Post) declare posts;
  @HasOne(() => Profile) declare profile;
}

@Table({ timestamps: false })
export class Profile extends Model {
  @Column(DataType.STRING) declare city;
  @ForeignKey(() => Author) @Column(DataType.INTEGER) declare authorId;
}

@Table({ timestamps: false, underscored: true })
export class Post extends Model {
  @Column(DataType.STRING) declare title;
  @Column(DataType.INTEGER) declare stars;
  @ForeignKey(() => Author) @Column(DataType.INTEGER) declare authorId;
  @BelongsTo(() => Author) declare author;
  @HasMany(() => Comment) declare comments;
  @BelongsToMany(() => Tag, () => PostTag) declare tags;
  @JoinOn(() => Post, { on: (post, other) => `${other}.stars > ${post}.stars`, many: true })
  declare betterPosts;
}

@Table({ timestamps: false })
export class Comment extends Model {
  @Column(DataType.STRING) declare text;
  @Column(DataType.INTEGER) declare likes;
  @ForeignKey(() => Post) @Column(DataType.INTEGER) declare postId;
  @BelongsTo(() => Post) declare post;
}

@Table({ timestamps: false })
export class Tag extends Model {
  @Column(DataType.STRING) declare label;
  @BelongsToMany(() => Post, () => PostTag) declare posts;
}

@Table({ timestamps: false })
export class PostTag extends Model {
  @ForeignKey(() => Post) @Column(DataType.INTEGER) declare postId;
  @ForeignKey(() => Tag) @Column(DataType.INTEGER) declare tagId;
  @Column(DataType.INTEGER) declare weight;
}

/** Authors 1 and 2 have three posts each and author 3 none; post 7 has no author. */
export async function seedBlog() {
  await Author.bulkCreate([{ name: 'B' }, { name: 'A' }, { name: 'C' }]);
  await Profile.create({ city: 'North', authorId: 1 });
  const posts = [
    [1, 3],
    [1, 1],
    [1, null],
    [2, 5],
    [2, 3],
    [2, 2],
    [null, 4],
  ];
  await Post.bulkCreate(
    posts.map(([authorId, stars], index) => ({ title: `p${index + 1}`, authorId, stars })),
  );
  const comments = [
    [1, 5],
    [1, 0],
    [1, 9],
    [2, 7],
    [4, null],
    [4, 8],
  ];
  await Comment.bulkCreate(
    comments.map(([postId, likes], index) => ({ text: `c${index + 1}`, postId, likes })),
  );
  await Tag.bulkCreate([{ label: 'x' }, { label: 'y' }, { label: 'z' }]);
  const links = [
    [1, 1],
    [1, 2],
    [2, 1],
    [2, 2],
    [3, 1],
    [3, 2],
    [3, 3],
    [4, 1],
  ];
  await PostTag.bulkCreate(links.map(([postId, tagId]) => ({ postId, tagId, weight: postId * 10 + tagId })));
}

export const ids = (rows) => rows.map(({ id }) => id);
