// The text that "rp show" and "issuer show" print, as the tree that their --json would give.
import { NOTHING, type ShownField } from '../../../base/text/shown-fields.js';
import { PARTIES, PARTNERS } from './fields.js';
import type { Problems } from './problems.js';
import type { Member, Value } from './tree.js';

const isList = (name: string): boolean =>
  /(rules|^sha256)$/i.test(name) ||
  [...PARTIES.ignored, ...PARTNERS.ignored].includes(name) ||
  (PARTIES.fields[name] ?? PARTNERS.fields[name])?.schema.type === 'array';

/** Each output begins with its realm or name, so several may follow one another. */
export function treeOfShown(fields: readonly ShownField[], problems: Problems): Value {
  const entries: { line: number; members: Map<string, Member> }[] = [];
  for (const { name, value: text, line } of fields) {
    let entry = entries.at(-1);
    if (!entry || name === 'realm' || name === 'name') entries.push((entry = { line, members: new Map() }));
    const earlier = entry.members.get(name);
    if (isList(name)) {
      const items = [...(earlier?.value.items ?? []), ...(text === NOTHING ? [] : [{ line, text }])];
      const first = earlier?.line ?? line;
      entry.members.set(name, { line: first, value: { line: first, items } });
    } else if (earlier) problems.add(line, `"${name}" is already given in line ${earlier.line}.`);
    else
      entry.members.set(name, { line, value: { line, text, isNull: text === NOTHING && name !== 'realm' } });
  }
  // What is lost might have been its authorization rules.
  for (const { line, members } of entries)
    if (members.has('realm') && !members.has('apiKeys'))
      problems.add(line, 'This output of "rp show" is cut short: its last line, apiKeys, is missing.');
  return { line: 1, items: entries };
}
