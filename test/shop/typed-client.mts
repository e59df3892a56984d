// openapi.test.ts compiles this beside the types that openapi-typescript makes of the shop's document, and runs it.
import createClient from 'openapi-fetch';
import type { paths } from './shop.mjs';

const shop = createClient<paths>({ baseUrl: process.argv[2], headers: { 'X-Demo-Role': 'staff' } });

const { data: order, error } = await shop.POST('/orders', {
  body: { customer: { id: 1 }, items: [{ quantity: 2, product: { id: 1 }, department: { name: 'Gifts' } }] },
});
// POST also takes a list, and then answers with one.
if (!order || Array.isArray(order)) throw new Error(JSON.stringify(error));
const id: number = order.id;
const params = { path: { id } };
await shop.PATCH('/orders/{id}', { params, body: { note: 'Typed' } });
await shop.POST('/orders/{id}/items', { params, body: { quantity: 5, productId: 4 } });

const listed = await shop.GET('/orders', {
  params: { query: { filter: '{"note":"Typed"}', include: ['items.product'] } },
});
const refused = await shop.PATCH('/orders/{id}', {
  params,
  body: { items: [{ quantity: 0, productId: 1 }] },
});

console.log(
  JSON.stringify({
    id,
    products: listed.data?.flatMap((order) => order.items?.map((item) => item.product?.name)),
    refused: refused.error?.errors.map(({ pointer }) => pointer),
  }),
);

export async function mistakes(): Promise<unknown> {
  // @ts-expect-error Not a status.
  await shop.PATCH('/orders/{id}', { params, body: { status: 'lost' } });
  // @ts-expect-error A nested quantity is a number.
  await shop.POST('/orders', { body: { items: [{ quantity: true }] } });
  // @ts-expect-error A view has no write routes.
  await shop.POST('/sales-summary', {});
  // @ts-expect-error No such field.
  return listed.data?.[0]?.items?.[0]?.colour;
}
