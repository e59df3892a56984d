import { Body, Controller, Inject, Post } from '@nestjs/common';
import { EmbedService } from 'nestjs-sequelize-resources';
import request from 'supertest';
import { Order } from './orders.js';
import { useEmbed } from './support.js';

@Controller('checkout')
class CheckoutController {
  constructor(@Inject(EmbedService) private readonly embed) {}

  @Post()
  checkOut(@Body() body) {
    return this.embed.insert(Order, body);
  }
}

const t = useEmbed([Order], { controllers: [CheckoutController] });

it.each([
  [422, 'validation_failed', '/items/0/quantity', { quantity: 0 }],
  [404, 'not_found', '/items/0', { id: 9 }],
  [409, 'foreign_key_violation', '/items/0/department', { quantity: 1, department: 9 }],
])(
  "answers %d when %s goes uncaught in the application's own controller",
  async (status, code, pointer, item) => {
    const response = await request(t.app.getHttpServer())
      .post('/checkout')
      .send({ items: [item] });
    expect(response).toMatchObject({ status, body: { status, code, errors: [{ pointer }] } });
    expect(await Order.count()).toBe(0);
  },
);
