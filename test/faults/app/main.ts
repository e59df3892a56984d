// A small application that the fault tests run as a process of its own. SEQUELIZE holds its connection options.
import { Controller, Get, Module, Post } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { InjectConnection, SequelizeModule } from '@nestjs/sequelize';
import { CrudController, Embedded, ResourcesModule, View, ViewService } from 'nestjs-sequelize-resources';
import {
  AfterCreate,
  BeforeFind,
  BelongsToMany,
  Column,
  DataType,
  ForeignKey,
  HasMany,
  Model,
  Table,
} from 'sequelize-typescript';

@Table({ tableName: 'labels', timestamps: false })
class Label extends Model {
  @Column({ unique: true }) declare name: string;
  @Column(DataType.INTEGER) declare mark: number;

  @BeforeFind
  static async queryFromHook({ transaction }) {
    await this.sequelize.query('SELECT 1', { transaction });
  }
}

@Table({ tableName: 'sheets', timestamps: false, version: true })
class Sheet extends Model {
  @Column(DataType.INTEGER) declare mark: number;
  @Embedded() @HasMany(() => Line) declare lines: Line[];
  @ForeignKey(() => Sheet) @Column declare parentId: number;
  @Embedded() @HasMany(() => Sheet) declare parts: Sheet[];
  @Embedded({ targets: 'write', matchBy: ['name'] })
  @BelongsToMany(() => Label, 'sheet_labels', 'sheetId', 'labelId')
  declare labels: Label[];
}

@Table({ tableName: 'lines', timestamps: false, indexes: [{ fields: ['sheetId'] }] })
class Line extends Model {
  @Column(DataType.INTEGER) declare mark: number;
  @Column declare text: string;
  @ForeignKey(() => Sheet) @Column({ allowNull: false }) declare sheetId: number;

  @AfterCreate
  static misbehave({ text }) {
    if (text === 'throw') throw new Error('A secret of the hook');
  }
}

@View({
  materialized: true,
  sql: 'SELECT 1 AS id, count(*)::int AS sheets FROM sheets',
  refresh: { onChange: true },
})
@Table({ tableName: 'totals', timestamps: false })
class Total extends Model {
  @Column(DataType.INTEGER) declare sheets: number;
}

@Controller('sheets')
class SheetsController extends CrudController(Sheet, { associations: ['lines'] }) {}

@Controller('totals')
class TotalsController extends CrudController(Total) {}

@Controller('probe')
class ProbeController {
  constructor(
    @InjectConnection() private readonly sequelize,
    private readonly views: ViewService,
  ) {}

  @Get('pool')
  pool() {
    const { using, waiting } = this.sequelize.connectionManager.pool;
    return { using, waiting };
  }

  @Post('refresh')
  async refresh() {
    await this.views.refresh(Total);
  }
}

@Module({
  imports: [
    SequelizeModule.forRoot({
      dialect: 'postgres',
      autoLoadModels: true,
      logging: false,
      ...JSON.parse(process.env.SEQUELIZE),
    }),
    ResourcesModule.forRoot({ entities: [Sheet, Total] }),
  ],
  controllers: [SheetsController, TotalsController, ProbeController],
})
class AppModule {}

const app = await NestFactory.create(AppModule, { logger: false, abortOnError: false });
app.useBodyParser('json', { limit: '20mb' });
await app.listen(0, '127.0.0.1');
process.send(await app.getUrl());
process.on('disconnect', () => process.exit());
