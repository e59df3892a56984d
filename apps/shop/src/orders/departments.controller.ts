import { Controller } from '@nestjs/common';
import { CrudController } from 'nestjs-sequelize-resources';
import { Department } from './department.entity.js';

@Controller('departments')
export class DepartmentsController extends CrudController(Department) {}
