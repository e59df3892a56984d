import { interleave, summarize } from '../harness/rounds.js';
import { checkText } from '../orders/checks.js';
import { PAGE_SIZE } from '../orders/documents.js';
import { storedOrders } from '../orders/stored-orders.js';

/** Times a method that gives the first page of orders as JSON text. */
export async function measurePageText(settings, contenders, { title, method, plan }) {
  const expected = await storedOrders(settings.database, 1, PAGE_SIZE);
  const samples = await interleave(settings, {
    title,
    contenders,
    plan,
    async turn(contender) {
      const { value, result } = await contender.time(method);
      checkText(contender.name, result, expected);
      return value;
    },
  });
  const figures = Object.fromEntries([...samples].map(([{ name }, times]) => [name, summarize(times)]));
  return { title: `${PAGE_SIZE} orders`, unit: 'ms', figures };
}
