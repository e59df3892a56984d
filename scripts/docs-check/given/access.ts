export { context, Post, query } from './queries.js';
