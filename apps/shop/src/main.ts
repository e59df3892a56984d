import { createShop } from './create-shop.js';

const { DATABASE_URL, PORT } = process.env;
if (!DATABASE_URL)
  throw new Error('Set DATABASE_URL, for example to postgres://user:password@localhost/shop.');

const app = await createShop({ url: DATABASE_URL });
app.enableShutdownHooks([], { useProcessExit: true });
// Loopback only, because the demo lets any caller claim to be staff.
await app.listen(PORT || 3000, '127.0.0.1');

const origin = await app.getUrl();
console.log(`
The shop is open. Browse ${origin}/docs, or try:

  curl -H 'X-Demo-Role: staff' '${origin}/orders?include=customer,items.product'
`);
