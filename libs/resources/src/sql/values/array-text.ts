/** Reads the text in which PostgreSQL sends an array. Its bounds, as in `[0:1]={a,b}`, are dropped. */
export function readArrayText(
  text: string,
  readElement: (text: string) => unknown,
  delimiter = ',',
): unknown[] {
  const token = new RegExp(`[{}]|"((?:[^"\\\\]+|\\\\.)*)"|[^{}"${delimiter}]+`, 'gs');
  const open: unknown[][] = [[]];
  for (const [match, quoted] of text.slice(text.indexOf('{')).matchAll(token)) {
    const list = open.at(-1)!;
    if (match === '{') list.push((open[open.length] = []));
    else if (match === '}') open.pop();
    else if (match === 'NULL') list.push(null);
    else list.push(readElement(quoted?.replace(/\\(.)/gs, '$1') ?? match));
  }
  return open[0]![0] as unknown[];
}
