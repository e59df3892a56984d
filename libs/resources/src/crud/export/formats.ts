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
  const named = (format: Format) =>
    ranges.find(({ type }) => (formats[format] as readonly string[]).includes(type));
  const [csv, ndjson] = [named('csv'), named('ndjson')];
  return ndjson && ndjson.quality > (csv?.quality ?? 0) ? 'ndjson' : 'csv';
}
