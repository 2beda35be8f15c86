// YAML or JSON as values that know their lines. Every scalar is text: a plain YAML reader would turn 007 into 7.
import {
  isAlias,
  isMap,
  isScalar,
  LineCounter,
  parseDocument,
  Scalar,
  type ParsedNode,
  type YAMLMap,
} from 'yaml';
import { quote } from '../../../base/text/text.js';
import { yamlProblem } from '../../../settings/yaml.js';
import type { Problems } from './problems.js';

export interface Value {
  readonly line: number;
  readonly text?: string;
  /** `null` or `~` without quotes. */
  readonly isNull?: boolean;
  /** The lines of the text follow `line` one for one. */
  readonly isBlock?: boolean;
  readonly items?: readonly Value[];
  readonly members?: ReadonlyMap<string, Member>;
}

/** `line` is that of the name. */
export interface Member {
  readonly line: number;
  readonly value: Value;
}

/** A few lines of aliases to aliases can stand for billions of values. */
const MAX_VALUES = 2_000_000;

/** Undefined if there is nothing to go on with. */
export function treeOf(source: string, problems: Problems): Value | undefined {
  const lineCounter = new LineCounter();
  const lineAt = (offset: number): number => Math.max(1, lineCounter.linePos(offset).line);
  const { contents, errors } = parseDocument(source, {
    schema: 'failsafe',
    lineCounter,
    uniqueKeys: false,
    prettyErrors: false,
  });
  // After the first, a parser's complaints are mostly echoes of it.
  if (errors[0])
    problems.add(lineAt(errors[0].pos[0]), `This is not valid YAML: ${yamlProblem(errors[0].code)}.`);
  else if (!contents) problems.add(1, 'The file is empty, or all comments.');
  if (errors[0] || !contents) return undefined;

  const anchors = new Map<string, { value: Value; size: number }>();
  let size = 0;

  function valueOf(node: ParsedNode): Value {
    const [line, sizeBefore] = [lineAt(node.range[0]), size++];
    if (isAlias(node)) {
      const anchored = anchors.get(node.source);
      size += anchored?.size ?? 0;
      if (!anchored)
        problems.add(line, `*${node.source} has no anchor before it. Put text that begins with * in quotes.`);
      else if (size > MAX_VALUES) problems.add(line, 'The aliases stand for too many values.');
      else return anchored.value;
      return { line, text: '' };
    }
    if (node.tag && node.tag !== 'tag:yaml.org,2002:str')
      problems.add(
        line,
        `The tag ${quote(node.tag)} means nothing here. Put text that begins with ! in quotes.`,
      );
    const value = isScalar(node)
      ? scalarOf(node, line)
      : isMap(node)
        ? { line, members: membersOf(node) }
        : { line, items: node.items.map(valueOf) };
    if (node.anchor) anchors.set(node.anchor, { value, size: size - sizeBefore });
    return value;
  }

  function scalarOf(node: Scalar.Parsed, line: number): Value {
    const [text, isPlain] = [node.source, node.type === Scalar.PLAIN];
    if (isPlain && text === '') problems.add(line, 'An item of the list has no value.');
    return {
      line,
      text,
      isNull: isPlain && !node.tag && /^(null|Null|NULL|~)$/.test(text),
      isBlock: node.type === Scalar.BLOCK_LITERAL,
    };
  }

  function membersOf(node: YAMLMap.Parsed): Map<string, Member> {
    const [members, merged] = [new Map<string, Member>(), new Map<string, Member>()];
    for (const { key, value } of node.items) {
      const line = lineAt(key.range[0]);
      const name = isScalar(key) ? key.source : undefined;
      const earlier = members.get(name ?? '');
      if (name === undefined)
        problems.add(line, 'A name must be plain text. Is it a placeholder that was not filled in?');
      // It must not pass for an absent one: without authorizationRules, everybody is let in.
      else if (
        !value ||
        (isScalar(value) &&
          value.source === '' &&
          value.type !== Scalar.QUOTE_DOUBLE &&
          value.type !== Scalar.QUOTE_SINGLE)
      )
        problems.add(
          line,
          `${quote(name)} has no value. Write "" or [] for an empty one, or remove the line.`,
        );
      else if (earlier) problems.add(line, `${quote(name)} is already given in line ${earlier.line}.`);
      else if (name !== '<<') members.set(name, { line, value: valueOf(value) });
      else {
        const sources = valueOf(value);
        for (const each of sources.items ?? [sources]) {
          if (!each.members)
            problems.add(line, '<< merges a group of named values, or a list of such groups.');
          for (const [other, member] of each.members ?? []) if (!merged.has(other)) merged.set(other, member);
        }
      }
    }
    return new Map([...merged, ...members]);
  }

  return valueOf(contents);
}

export function plainOf({ text, items, members }: Value): unknown {
  if (members) return Object.fromEntries([...members].map(([name, { value }]) => [name, plainOf(value)]));
  return items?.map(plainOf) ?? text;
}
