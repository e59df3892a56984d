import type { Policy } from 'nestjs-sequelize-resources';
import type { Session } from './session.js';

// A policy holds wherever its entity is reached: its own routes, includes, filters, searches and nested writes.

export const is = (role: 'staff' | 'customer', { tags = [] }: Session) => tags.includes(role);

export const staffOnly: Policy = {
  scope: (context) => is('staff', context),
};

export const staffWrites: Policy = {
  scope: (context, action) => action === 'read' || is('staff', context),
};

/** Customers read and edit their own account. */
export const ownAccount: Policy = {
  scope(context, action) {
    if (!is('customer', context)) return is('staff', context);
    return (action === 'read' || action === 'update') && { id: context.customerId };
  },
};

/** Customers order in their own name, see their own orders, and change them while they are open. */
export const ownOrders: Policy = {
  scope(context, action) {
    if (!is('customer', context)) return is('staff', context);
    const { customerId } = context;
    return action === 'read' ? { customerId } : { customerId, status: 'open' };
  },
  assign: (context) => (is('customer', context) ? { customerId: context.customerId } : {}),
};

/** A scope is a filter, so it can follow a relation: to a customer, other people's items do not exist. */
export const ownItems: Policy = {
  scope: (context) =>
    is('customer', context) ? { order: { customerId: context.customerId } } : is('staff', context),
};
