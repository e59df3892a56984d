import fc from 'fast-check';
import { Department, Order, Tag } from './orders.js';
import { times, useEmbed } from './support.js';
import { propertyRun } from '../support/property.js';

const t = useEmbed([Order]);

const optional = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 3 });
const text = fc.option(fc.string({ unit: 'grapheme-ascii', maxLength: 4 }));
// `pick` names one of the rows stored so far, or a new row when undefined.
const pick = optional(fc.nat(20));
const note = fc.record({ pick, text: optional(text) });
const item = fc.record({
  pick,
  quantity: fc.integer({ min: 1, max: 3 }),
  label: optional(text),
  department: optional(fc.option(fc.integer({ min: 1, max: 3 }))),
  notes: optional(fc.array(note, { maxLength: 3 })),
});
const edit = fc.record({
  note: optional(text),
  address: optional(fc.option(fc.record({ city: optional(text) }))),
  items: optional(fc.array(item, { maxLength: 5 })),
  tags: optional(
    fc.uniqueArray(fc.record({ id: fc.integer({ min: 1, max: 4 }), weight: optional(fc.nat(2)) }), {
      selector: ({ id }) => id,
    }),
  ),
});

/** One order as plain maps, changed by the rules of the manual. */
class OrderModel {
  note = null;
  address = undefined;
  items = new Map();
  notes = new Map();
  tags = new Map();
  lastIds = { items: 0, notes: 0 };

  /** Applies an edit, and returns the document that asks for it. */
  apply({ note, address, items, tags }) {
    if (note !== undefined) this.note = note;
    if (address !== undefined)
      this.address = address ? merge(this.address ?? { city: null }, address) : undefined;
    if (tags) this.tags = new Map(tags.map(({ id, weight }) => [id, weight ?? this.tags.get(id) ?? null]));
    return {
      id: 1,
      note,
      address,
      items: items && this.applyItems(items),
      tags: tags?.map(({ id, weight }) => ({ id, OrderTag: { weight } })),
    };
  }

  applyItems(items) {
    const [freeItems, freeNotes] = [[...this.items.keys()], [...this.notes.keys()]];
    const take = (free, pick) => (pick === undefined ? undefined : free.splice(pick % free.length, 1)[0]);
    const listed = new Set();
    const documents = items.map(({ pick, notes, department, ...values }) => {
      const id = take(freeItems, pick);
      const itemId = id ?? ++this.lastIds.items;
      this.items.set(
        itemId,
        merge(this.items.get(id) ?? { label: null, departmentId: null }, {
          ...values,
          departmentId: department,
        }),
      );
      if (notes) listed.add(itemId);
      const noteDocuments = notes?.map(({ pick, text }) => {
        const id = take(freeNotes, pick);
        this.notes.set(
          id ?? ++this.lastIds.notes,
          merge(this.notes.get(id) ?? { text: null }, { text, itemId }),
        );
        return { id, text };
      });
      return { id, ...values, department, notes: noteDocuments };
    });
    for (const id of freeItems) this.items.delete(id);
    for (const id of freeNotes) {
      const { itemId } = this.notes.get(id);
      if (listed.has(itemId) || !this.items.has(itemId)) this.notes.delete(id);
    }
    return documents;
  }

  tables() {
    const sorted = (map) => [...map].sort(([a], [b]) => a - b);
    return [
      [[this.note]],
      this.address ? [[this.address.city]] : [],
      sorted(this.items).map(([id, item]) => [id, item.quantity, item.label, item.departmentId]),
      sorted(this.notes).map(([id, { itemId, text }]) => [id, itemId, text]),
      sorted(this.tags),
    ];
  }
}

function merge(row, values) {
  return { ...row, ...Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined)) };
}

const storedTables = async () => [
  await t.table('orders', 'note'),
  await t.table('addresses', 'city'),
  await t.table('items', 'id', 'quantity', 'label', 'departmentId'),
  await t.table('notes', 'id', 'itemId', 'text'),
  await t.table('order_tags', 'tagId', 'weight'),
];

it('stores random edits as an in-memory model does, and writes nothing for what it returned', async () => {
  const property = fc.asyncProperty(fc.array(edit, { minLength: 2, maxLength: 6 }), async (edits) => {
    await t.reset();
    await Department.bulkCreate(times(3, () => ({ name: 'd' })));
    await Tag.bulkCreate(times(4, () => ({})));
    await Order.create({});
    const model = new OrderModel();
    for (const step of edits) {
      const returned = await t.embed.update(Order, model.apply(step));
      expect(await storedTables()).toEqual(model.tables());
      expect(await t.writes(() => t.embed.update(Order, returned))).toEqual([]);
    }
  });
  await fc.assert(property, propertyRun({ seed: 20, numRuns: 30 }));
});
