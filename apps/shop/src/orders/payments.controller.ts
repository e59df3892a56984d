import { ConflictException, Controller, HttpCode, NotFoundException, Param, Post } from '@nestjs/common';
import { CallerContext, EmbedService, QueryService, Serialize } from 'nestjs-sequelize-resources';
import { Sequelize } from 'sequelize-typescript';
import type { Session } from '../auth/session.js';
import { Product } from '../catalog/product.entity.js';
import { Order } from './order.entity.js';

/** A route written by hand. Passing `context` keeps it under the same policies as the generated ones. */
@Controller('orders')
export class PaymentsController {
  constructor(
    private readonly sequelize: Sequelize,
    private readonly embed: EmbedService,
    private readonly query: QueryService,
  ) {}

  /** Marks an open order as paid and takes its items from the stock, or does neither. */
  @Post(':id/payment')
  @HttpCode(200)
  @Serialize(Order)
  pay(@Param('id') id: string, @CallerContext() context: Session) {
    return this.sequelize.transaction(async (transaction) => {
      // The lock makes a second payment wait, and then find the order paid.
      const include = { items: { sort: ['productId'] } } as const;
      const order = await this.query.findOne(Order, id, { include }, { context, transaction, lock: true });
      if (!order) throw new NotFoundException();
      if (order.status !== 'open') throw new ConflictException(`The order is ${order.status}.`);

      // A customer may set neither the stock nor the status, so these calls are the server's own.
      for (const { productId, quantity } of order.items)
        await this.embed.update(Product, { id: productId, stock: { increment: -quantity } }, [], {
          transaction,
        });
      return this.embed.update(Order, { id: order.id, status: 'paid' }, { transaction });
    });
  }
}
