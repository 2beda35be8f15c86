// Puts the fields of an entry together. What only repeats the stored value is that value, and needs no check:
// "rp show" prints rules as lines and a certificate as its thumbprint, and an earlier release checked less.
import { isDeepStrictEqual } from 'node:util';
import { visibly } from '../../base/text/shown-fields.js';
import type { View } from './party-view.js';
import type { Section } from './read/fields.js';
import type { Form, GivenEntry } from './read/file.js';
import type { Problems } from './read/problems.js';
import { plainOf, type Value } from './read/tree.js';

export interface Existing<Draft> {
  readonly draft: Partial<Draft>;
  /** As "export" prints it, and as "show" does. */
  readonly exported: () => object;
  readonly shown: () => View;
}

function isShownAs(value: Value, shown: View[string] | undefined, form: Form): boolean {
  if (typeof shown !== 'string' && !Array.isArray(shown)) return false;
  const printed = [shown].flat().map((each: string) => (form === 'text' ? visibly(each) : each));
  return isDeepStrictEqual([plainOf(value)].flat(), printed);
}

export function draftOf<Draft>(
  entry: GivenEntry<Draft>,
  section: Section<Draft>,
  form: Form,
  existing: Existing<Draft> | undefined,
  problems: Problems,
): Partial<Draft> {
  const draft: Partial<Draft> = {};
  const shown = form === 'file' ? undefined : existing?.shown();
  for (const [name, { value, draft: read, mistakes }] of entry.fields) {
    const isKept =
      isShownAs(value, shown?.[name], form) ||
      (mistakes[0] &&
        !value.isNull &&
        isDeepStrictEqual(plainOf(value), new Map(Object.entries(existing?.exported() ?? {})).get(name)));
    if (existing && isKept)
      for (const member of section.fields[name]?.members ?? []) draft[member] = existing.draft[member];
    else {
      Object.assign(draft, read);
      problems.found.push(...mistakes);
    }
  }
  return draft;
}

export const lineOf = <Draft>(entry: GivenEntry<Draft>, field: string, item = -1): number =>
  entry.fields.get(field)?.value.items?.[item]?.line ?? entry.fields.get(field)?.line ?? entry.line;
