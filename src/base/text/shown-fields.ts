// Reads back the columns of names and values that "rp show" and "issuer show" print.
import { printable } from './text.js';

export interface ShownField {
  readonly name: string;
  readonly value: string;
  readonly line: number;
}

/** What is printed for an empty list, and for no value. */
export const NOTHING = '-';

/** Undefined for any other text. */
export function shownFieldsIn(text: string): ShownField[] | undefined {
  const fields: ShownField[] = [];
  for (const [index, line] of text.split(/\r\n?|\n/).entries()) {
    const [, name, value = ''] = /^(\w+) {2,}(\S.*)$/.exec(line.trim()) ?? [];
    if (name) fields.push({ name, value, line: index + 1 });
    else if (line.trim() !== '') return undefined;
  }
  // A claim rule such as `NOT  EXISTS(…)` has the same form.
  return fields.some(({ name }) => /^(realm|name|rules|\w+Rules)$/.test(name)) ? fields : undefined;
}

const escapeOf = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** Columns would swallow blanks around a value, and a lone dash would pass for no value. */
export const visibly = (value: string): string => printable(value).replace(/^\s|\s$|^-$/g, escapeOf);

/** Why the value cannot be read back, if so: an escape may stand for a character, or for itself. */
export function whyInexact(value: string): string | undefined {
  const escape = value
    .match(/\\u[0-9a-f]{4}/g)
    ?.find((each) => visibly(String.fromCharCode(parseInt(each.slice(2), 16))) === each);
  return (
    escape && `The text does not tell whether ${escape} is one character or six. Use the output of --json.`
  );
}
