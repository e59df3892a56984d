/** A string literal, for DDL, which takes no bound values. It reads the same whatever `standard_conforming_strings` is. */
export function quoteText(text: string): string {
  const quoted = `'${text.replaceAll("'", "''")}'`;
  return text.includes('\\') ? `E${quoted.replaceAll('\\', '\\\\')}` : quoted;
}

/** The same for a body of code, which stays readable. */
export function quoteCode(code: string): string {
  let tag = '$code$';
  while (code.includes(tag)) tag = `$_${tag.slice(1)}`;
  return `${tag}\n${code}\n${tag}`;
}
