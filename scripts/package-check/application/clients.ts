import { type EmbedService, type Plain, ResourceError, type Values } from 'nestjs-sequelize-resources';
import { Order } from './app.js';

/** One way to write orders. A refusal rejects with the `status` and `errors` of the problem. */
export interface Client {
  insert(values: Values<Order>): Promise<Plain<Order>>;
  update(id: number, values: Values<Order>): Promise<Plain<Order>>;
  /** Writes the items only, and reads their departments back. */
  updateItems(id: number, values: Values<Order>): Promise<Plain<Order>>;
}

export function throughService(embed: EmbedService): Client {
  return {
    insert: (values) =>
      embed.insert(Order, values).catch((error: unknown) => {
        throw error instanceof ResourceError ? error : new Error(`Not a ResourceError: ${error}`);
      }),
    update: (id, values) => embed.update(Order, { ...values, id }, ['items.department']),
    updateItems: (id, values) =>
      embed.update(Order, { ...values, id }, ['items'], { reload: { include: ['items.department'] } }),
  };
}

export function overHttp(origin: string): Client {
  const send = async (method: string, path: string, values: Values<Order>) => {
    const headers = { 'content-type': 'application/json' };
    const response = await fetch(origin + path, { method, headers, body: JSON.stringify(values) });
    // Under Jest, the arrays of `response.json()` are of another realm, and equal none of ours.
    const body = JSON.parse(await response.text()) as Plain<Order>;
    if (!response.ok) throw Object.assign(new Error(JSON.stringify(body)), body, { status: response.status });
    return body;
  };
  return {
    insert: (values) => send('POST', '/orders', values),
    update: (id, values) => send('PUT', `/orders/${id}`, values),
    updateItems: (id, values) => send('PUT', `/order-items/${id}?include=items.department`, values),
  };
}
