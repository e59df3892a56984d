import { CrudController, type EmbedService, type QueryService } from 'nestjs-sequelize-resources';
import { Order } from './app.js';

/** Compiled and never run. Had the published types decayed to `any`, these lines would pass and fail the build. */
export async function mistakes(embed: EmbedService, query: QueryService): Promise<unknown> {
  // @ts-expect-error A misspelt path.
  await embed.insert(Order, {}, ['items.departmnet']);
  // @ts-expect-error An unknown attribute.
  await embed.insert(Order, { items: [{ quantty: 1 }] });
  // @ts-expect-error An unknown relation.
  await query.find(Order, { include: ['itmes'] });
  // @ts-expect-error An unknown relation.
  CrudController(Order, { include: ['itmes'] });
  // @ts-expect-error A quantity is a number.
  return (await embed.insert(Order, {})).items[0].quantity.toUpperCase();
}
