// Escapes that stand for characters, and classes in square brackets.
import {
  categoryTest,
  CLASS_ESCAPES,
  ignoringCase,
  isWordCharacter,
  not,
  remembering,
  type CharacterTest,
} from './characters.js';
import { PatternError, PatternReader } from './syntax.js';

const CONTROL_ESCAPES = new Map(Object.entries({ a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13, e: 27 }));
const MAX_SUBTRACTIONS = 10;

/** After a backslash: \w, \p{L} and their like. Undefined, with nothing read, for any other escape. */
export function readClassEscape(reader: PatternReader, ignoreCase: boolean): CharacterTest | undefined {
  const letter = reader.take(/[wdsp]/iy)?.[0];
  if (letter !== 'p' && letter !== 'P') return CLASS_ESCAPES.get(letter ?? '');
  const name = reader.take(/\{([\w-]+)\}/y)?.[1];
  if (name === undefined) throw new PatternError(`has \\${letter} without a name in braces`);
  const test = categoryTest(name, ignoreCase);
  if (!test)
    throw new PatternError(`has \\${letter}{${name}}. Only general categories, such as L or Nd, are known`);
  return letter === 'P' ? not(test) : test;
}

/** After a backslash. */
export function readEscapedCharacter(reader: PatternReader): number {
  const octal = reader.take(/[0-7]{1,3}/y)?.[0];
  if (octal) return parseInt(octal, 8) & 0xff;
  const hex = reader.take(/x[\da-fA-F]{2}|u[\da-fA-F]{4}/y)?.[0];
  if (hex) return parseInt(hex.slice(1), 16);
  const control = reader.take(/c[@-_a-z]/y)?.[0];
  if (control) return control.charCodeAt(1) & 0x1f;
  if (reader.isAtEnd) throw new PatternError('ends with a backslash');
  const character = reader.next();
  const code = CONTROL_ESCAPES.get(character);
  if (code === undefined && isWordCharacter(character.charCodeAt(0)))
    throw new PatternError(`has the unknown escape \\${character}. To match a backslash, write two`);
  return code ?? character.charCodeAt(0);
}

/** After the opening bracket. */
export function readClass(reader: PatternReader, ignoreCase: boolean, depth = 0): CharacterTest {
  if (depth > MAX_SUBTRACTIONS) throw new PatternError('nests too deeply');
  const isNegated = reader.skip('^');
  const ranges: (readonly [number, number])[] = [];
  const classes: CharacterTest[] = [];
  let subtracted: CharacterTest | undefined;

  const readMember = (): number | CharacterTest => {
    if (reader.isAtEnd) throw new PatternError('has a [ without its ]');
    if (!reader.skip('\\')) return reader.next().charCodeAt(0);
    return readClassEscape(reader, ignoreCase) ?? readEscapedCharacter(reader);
  };

  // The first member may be ] or - itself.
  for (let isFirst = true; isFirst || !reader.skip(']'); isFirst = false) {
    if (!isFirst && reader.skip('-[')) {
      subtracted = readClass(reader, ignoreCase, depth + 1);
      if (!reader.sees(']'))
        throw new PatternError('has a subtraction that is not the last part of its class');
      continue;
    }
    const low = readMember();
    if (typeof low !== 'number') {
      classes.push(low);
      continue;
    }
    const high = reader.take(/-(?![[\]])/y) ? readMember() : low;
    if (typeof high !== 'number') throw new PatternError('has a range that ends with a class');
    if (high < low) throw new PatternError('has a range in reverse order');
    ranges.push([low, high]);
  }

  const inRanges: CharacterTest = (code) => ranges.some(([low, high]) => low <= code && code <= high);
  const members = [ignoreCase ? ignoringCase(inRanges) : inRanges, ...classes];
  return remembering((code) => members.some((test) => test(code)) !== isNegated && !subtracted?.(code));
}
