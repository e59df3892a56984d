import type { SerializerService } from 'nestjs-sequelize-resources';
import type { Post } from './queries.js';

export { Post } from './queries.js';
export declare const serializer: SerializerService;
export declare const posts: Post[];
