import type { Context, QueryService } from 'nestjs-sequelize-resources';
import type { Model } from 'sequelize-typescript';

export declare const query: QueryService;
export declare const context: Context;

export declare class Post extends Model {
  title: string;
  stars: number | null;
  createdAt: Date;
  author: Author;
  comments: Comment[];
  tags: Tag[];
}

declare class Author extends Model {
  name: string;
}

declare class Comment extends Model {
  text: string;
  author: Author;
  createdAt: Date;
}

declare class Tag extends Model {
  label: string;
}
