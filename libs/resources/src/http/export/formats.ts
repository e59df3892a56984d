/** The media types of each format: the one that is sent, then others that clients ask for it by. */
export const formats = {
  csv: ['text/csv', 'application/csv'],
  ndjson: ['application/x-ndjson', 'application/ndjson', 'application/jsonl'],
} as const;

export type Format = keyof typeof formats;

/** CSV, unless `Accept` prefers NDJSON. Many clients send `application/json` with every request, so nothing is refused. */
export function chosenFormat(accept = ''): Format {
  const ranges = accept.split(',').map((range) => {
    const [type = '', ...parameters] = range.toLowerCase().replaceAll(/\s/g, '').split(';');
    return { type, quality: Number(parameters.find((part) => part.startsWith('q='))?.slice(2) ?? 1) };
  });
  const [csv, ndjson] = [preference(ranges, 'csv'), preference(ranges, 'ndjson')];
  return (ndjson.quality - csv.quality || ndjson.exactness - csv.exactness) > 0 ? 'ndjson' : 'csv';
}

/** The most exact range that covers a format decides. One that none covers still comes before one that is refused. */
function preference(ranges: readonly { type: string; quality: number }[], format: Format) {
  const types: readonly string[] = formats[format];
  const covering = [['*/*'], [types[0]!.replace(/\/.*/, '/*')], types].map((names) =>
    ranges.filter(({ type, quality }) => names.includes(type) && quality >= 0).map(({ quality }) => quality),
  );
  const exactness = covering.findLastIndex((qualities) => qualities.length > 0);
  return { exactness, quality: Math.max(...(covering[exactness] ?? [Number.MIN_VALUE])) };
}
