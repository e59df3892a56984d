import { Model } from 'sequelize-typescript';

export class Project extends Model {}
