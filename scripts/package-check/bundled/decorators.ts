export { Exclude, Transform, Type } from 'class-transformer';
