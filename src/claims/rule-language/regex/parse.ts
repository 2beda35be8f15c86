// .NET's syntax for regular expressions, without balancing groups, conditionals and Unicode blocks.
import { readClass, readClassEscape, readEscapedCharacter } from './parse-class.js';
import { PatternError, PatternReader, type Anchor, type RegexNode } from './syntax.js';

export interface ParsedPattern {
  readonly root: RegexNode;
  /** The number of each group, by its name and by that number. */
  readonly groups: ReadonlyMap<string, number>;
}

const MAX_LENGTH = 16_384;
const MAX_DEPTH = 100;

const ANCHOR_ESCAPES = new Map<string, Anchor>([
  ['A', 'start'],
  ['z', 'end'],
  ['Z', 'endOrLastLineFeed'],
  ['b', 'boundary'],
  ['B', 'noBoundary'],
  ['G', 'searchStart'],
]);

const NAME = String.raw`([\p{L}\p{Mn}\p{Nd}\p{Pc}]+)`;
const GROUP_NAME = new RegExp(`<${NAME}>|'${NAME}'`, 'uy');
const QUANTIFIER = /[*+?]|\{(\d+)(,(\d*))?\}/y;

interface Parser {
  readonly reader: PatternReader;
  /** The letters of the options that are on. A change lasts to the end of its group. */
  options: string;
  depth: number;
  unnamed: number;
  readonly names: Set<string>;
}

export function parsePattern(pattern: string): ParsedPattern {
  if (pattern.length > MAX_LENGTH) throw new PatternError(`is longer than ${MAX_LENGTH} characters`);
  const parser: Parser = {
    reader: new PatternReader(pattern),
    options: '',
    depth: 0,
    unnamed: 0,
    names: new Set(),
  };
  const root = readAlternation(parser);
  if (!parser.reader.isAtEnd) throw new PatternError('has a ) without its (');
  return { root, groups: numberGroups(parser) };
}

/** Named groups take the numbers that are left after the others have theirs. */
function numberGroups({ unnamed, names }: Parser): Map<string, number> {
  const groups = new Map(Array.from({ length: unnamed + 1 }, (_, number) => [String(number), number]));
  const isNumber = (name: string): boolean => /^\d+$/.test(name);
  for (const name of [...names].filter(isNumber)) {
    if (!/^[1-9]\d{0,2}$/.test(name)) throw new PatternError(`has a group with the number ${name}`);
    groups.set(name, Number(name));
  }
  let number = unnamed;
  for (const name of [...names].filter((each) => !isNumber(each))) {
    while (groups.has(String(number))) number++;
    groups.set(name, number).set(String(number), number);
  }
  return groups;
}

function readAlternation(parser: Parser): RegexNode {
  const first = readSequence(parser);
  const parts = [first];
  while (parser.reader.skip('|')) parts.push(readSequence(parser));
  return parts[1] ? { kind: 'alternation', parts } : first;
}

function readSequence(parser: Parser): RegexNode {
  const { reader } = parser;
  const parts: RegexNode[] = [];
  for (
    skipComments(parser);
    !reader.isAtEnd && !reader.sees('|') && !reader.sees(')');
    skipComments(parser)
  ) {
    if (reader.take(QUANTIFIER)) throw new PatternError('has a quantifier with nothing to repeat');
    const changes = reader.take(/\(\?([imnsx+-]+)\)/iy)?.[1];
    if (changes) parser.options = changedOptions(parser.options, changes);
    else parts.push(quantified(parser, readAtom(parser)));
  }
  return { kind: 'sequence', parts };
}

function skipComments({ reader, options }: Parser): void {
  while (reader.take(/\(\?#[^)]*\)/y) ?? (options.includes('x') && reader.take(/[\t\n\f\r ]+|#[^\n]*/y)));
}

function changedOptions(options: string, changes: string): string {
  let [changed, isOn] = [options, true];
  for (const letter of changes.toLowerCase()) {
    if (letter === '-' || letter === '+') isOn = letter === '+';
    else changed = changed.replace(letter, '') + (isOn ? letter : '');
  }
  return changed;
}

function quantified(parser: Parser, body: RegexNode): RegexNode {
  skipComments(parser);
  const [sign, least, range, most] = parser.reader.take(QUANTIFIER) ?? [];
  if (sign === undefined) return body;
  const min = least === undefined ? Number(sign === '+') : Number(least);
  const max = sign === '?' ? 1 : least !== undefined && !range ? min : most ? Number(most) : Infinity;
  if (max < min) throw new PatternError(`has ${sign}, whose second number is the smaller`);
  skipComments(parser);
  return { kind: 'repeat', body, min, max, lazy: parser.reader.skip('?') };
}

function readAtom(parser: Parser): RegexNode {
  const { reader, options } = parser;
  const [ignoreCase, isMultiline] = [options.includes('i'), options.includes('m')];
  const character = reader.next();
  switch (character) {
    case '(':
      return readGroup(parser);
    case '[': {
      const start = reader.position;
      return { kind: 'class', test: readClass(reader, ignoreCase), length: reader.position - start };
    }
    case '.':
      return { kind: 'class', test: options.includes('s') ? () => true : (code) => code !== 10 };
    case '^':
      return { kind: 'anchor', anchor: isMultiline ? 'lineStart' : 'start' };
    case '$':
      return { kind: 'anchor', anchor: isMultiline ? 'lineEnd' : 'endOrLastLineFeed' };
    case '\\':
      return readEscape(reader, ignoreCase);
    default:
      return { kind: 'literal', code: character.charCodeAt(0), ignoreCase };
  }
}

function readGroupName(reader: PatternReader): string | undefined {
  const found = reader.take(GROUP_NAME);
  return found?.[1] ?? found?.[2];
}

function readEscape(reader: PatternReader, ignoreCase: boolean): RegexNode {
  const anchor = ANCHOR_ESCAPES.get(reader.take(/[AzZbBG]/y)?.[0] ?? '');
  if (anchor) return { kind: 'anchor', anchor };
  const test = readClassEscape(reader, ignoreCase);
  if (test) return { kind: 'class', test };
  const hasK = reader.skip('k');
  const group = readGroupName(reader) ?? (hasK ? undefined : reader.take(/[1-9]\d*/y)?.[0]);
  if (group !== undefined) return { kind: 'backreference', group, ignoreCase };
  if (hasK) throw new PatternError('has \\k without the name of a group. To match a backslash, write two');
  return { kind: 'literal', code: readEscapedCharacter(reader), ignoreCase };
}

function readGroup(parser: Parser): RegexNode {
  const { reader, options } = parser;
  if (++parser.depth > MAX_DEPTH) throw new PatternError('nests too deeply');
  const wrap = readGroupKind(parser);
  const body = readAlternation(parser);
  if (!reader.skip(')')) throw new PatternError('has a ( without its )');
  parser.options = options;
  parser.depth--;
  return wrap(body);
}

function readGroupKind(parser: Parser): (body: RegexNode) => RegexNode {
  const { reader } = parser;
  if (!reader.skip('?')) {
    if (parser.options.includes('n')) return (body) => body;
    const number = String(++parser.unnamed);
    return (body) => ({ kind: 'capture', body, group: number });
  }
  const changes = reader.take(/([imnsx+-]*):/iy)?.[1];
  if (changes !== undefined) {
    parser.options = changedOptions(parser.options, changes);
    return (body) => body;
  }
  if (reader.skip('>')) return (body) => ({ kind: 'atomic', body });
  const look = reader.take(/<?[=!]/y)?.[0];
  if (look)
    return (body) => ({ kind: 'look', body, behind: look.startsWith('<'), negated: look.endsWith('!') });
  const group = readGroupName(reader);
  if (group !== undefined) {
    parser.names.add(group);
    return (body) => ({ kind: 'capture', body, group });
  }
  if (reader.sees('(')) throw new PatternError('has a conditional, which Trustmint does not run');
  if (reader.take(/[<']\w*-/y)) throw new PatternError('has a balancing group, which Trustmint does not run');
  throw new PatternError('has a group that begins with (? and is of no known kind');
}
