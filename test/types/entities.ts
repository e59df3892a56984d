import type { Relation } from 'nestjs-sequelize-resources';
import { Model } from 'sequelize-typescript';

// Only compiled, never run, so the entities need no decorators.

export class Author extends Model {
  declare name: string;
  declare posts: Post[];
}

export class Post extends Model {
  declare id: number;
  declare title: string;
  declare status: 'draft' | 'published';
  declare stars: number | null;
  declare price: string;
  declare pinned: boolean;
  declare publishedAt: Date | null;
  declare labels: string[];
  declare meta: { color?: string };
  declare authorId: number;
  declare author: Relation<Author>;
  declare editor?: Author | null;
  declare comments: Comment[];
  declare tags?: (Tag & { PostTag: PostTag })[];

  summary(): string {
    return this.title;
  }
}

export class Comment extends Model<Comment> {
  declare text: string;
  declare likes: number;
  declare post: Post;
  declare replies: Comment[];
}

export class Tag extends Model<{ label: string }, { label?: string }> {
  declare label: string;
}

export class PostTag extends Model {
  declare postId: number;
  declare tagId: number;
  declare weight: number;
}

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** `is<string>()(value)` compiles only when the type of `value` is exactly that, and so never for `any`. */
export declare function is<Expected>(): <Actual>(
  value: Actual,
  ...same: Same<Actual, Expected> extends true ? [] : [never]
) => void;
