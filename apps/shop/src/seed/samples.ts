import type { Values } from 'nestjs-sequelize-resources';
import type { Product } from '../catalog/product.entity.js';
import type { Customer } from '../customers/customer.entity.js';
import type { Guide } from '../guides/guide.entity.js';

export const sampleProducts: Values<Product>[] = [
  {
    name: 'Steel kettle',
    description: 'Boils a litre and a half on any stove.',
    price: '39.00',
    cost: '21.50',
    stock: 10,
    tags: [{ name: 'tea' }, { name: 'bestseller' }],
  },
  {
    name: 'Glass teapot',
    description: 'Fill it from the kettle and watch the leaves open.',
    price: '24.50',
    cost: '11.00',
    stock: 10,
    tags: [{ name: 'tea' }, { name: 'fragile' }],
  },
  {
    name: 'Café mug',
    description: 'Stoneware, safe in the dishwasher.',
    price: '9.90',
    cost: '3.20',
    stock: 10,
    tags: [{ name: 'coffee' }, { name: 'fragile' }],
  },
  {
    name: 'Hand trowel',
    description: 'A steel blade on an ash handle.',
    price: '14.00',
    cost: '6.40',
    stock: 10,
    tags: [{ name: 'outdoor' }],
  },
  {
    name: 'Watering can',
    description: 'Holds five litres.',
    price: '19.00',
    cost: '8.75',
    stock: 10,
    tags: [{ name: 'outdoor' }, { name: 'bestseller' }],
  },
];

/** Four levels in one document: customers, their orders, the items, and departments that are created once each. */
export function sampleCustomers([kettle, teapot, mug, trowel, can]: { id: number }[]): Values<Customer>[] {
  const kitchen = { name: 'Kitchen' };
  const garden = { name: 'Garden' };
  return [
    {
      name: 'First Customer',
      email: 'first@example.com',
      orders: [
        {
          status: 'shipped',
          items: [
            { quantity: 1, product: kettle, department: kitchen },
            { quantity: 4, product: mug, department: kitchen },
          ],
        },
        { note: 'Please wrap it as a gift.', items: [{ quantity: 1, product: teapot, department: kitchen }] },
      ],
    },
    {
      name: 'Second Customer',
      email: 'second@example.com',
      orders: [
        {
          status: 'paid',
          staffNote: 'Collects in person.',
          items: [
            { quantity: 2, product: trowel, department: garden },
            { quantity: 1, product: can, department: garden },
            { quantity: 1, product: kettle, department: kitchen },
          ],
        },
      ],
    },
  ];
}

export function sampleGuides([kettle]: { id: number }[]): Values<Guide>[] {
  return [{ slug: 'descaling', title: 'How to descale a kettle', product: kettle, tags: [{ name: 'tea' }] }];
}
