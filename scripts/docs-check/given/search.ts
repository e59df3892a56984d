import type { SearchService } from 'nestjs-sequelize-resources';

export { context } from './queries.js';
export declare const search: SearchService;
