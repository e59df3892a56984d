import { Controller } from '@nestjs/common';
import { CrudController } from 'nestjs-sequelize-resources';
import { Tag } from './tag.entity.js';

@Controller('tags')
export class TagsController extends CrudController(Tag) {}
