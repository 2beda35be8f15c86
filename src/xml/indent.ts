import { toText, type Xml } from './write.js';

/** For people to read, never for anything that is signed. Our writer escapes `<` in text, so `><` is always between tags. */
export function indented(xml: Xml): string {
  const lines = toText(xml)
    .replace(/(<[^/][^<]*(?<!\/))><\/[^>]+>/g, (whole, start: string) =>
      start.includes('>') ? whole : `${start} />`,
    )
    .split(/(?<=>)(?=<)/);
  let depth = 0;
  const indent = (line: string): string => {
    if (line.startsWith('</')) depth--;
    const shown = '  '.repeat(depth) + line;
    if (!line.includes('</') && !line.endsWith('/>')) depth++;
    return shown;
  };
  return lines.map(indent).join('\n');
}
