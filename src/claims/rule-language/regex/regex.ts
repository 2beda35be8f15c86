// What =~ and RegExReplace need of .NET's Regex.
import { Budget } from '../budget.js';
import { findMatch, type Match } from './match.js';
import { parsePattern } from './parse.js';
import { programOf, type Program } from './program.js';

export interface Regex {
  /** What it cost to make, in steps. */
  readonly size: number;
  isMatch(text: string, budget: Budget): boolean;
  replace(text: string, replacement: string, budget: Budget): string;
}

/** Throws PatternError. */
export function regexOf(pattern: string): Regex {
  const program = programOf(parsePattern(pattern));
  const whole = wholeTextOf(pattern);
  return {
    size: program.size + program.registers + pattern.length,
    isMatch(text, budget) {
      if (whole === undefined || /[^ -~]/.test(text)) return findMatch(program, text, budget) !== undefined;
      budget.spend(text.length >> 4);
      return text.toLowerCase() === whole;
    },
    replace: (text, replacement, budget) => replaceAll(program, text, replacement, budget),
  };
}

/** AD FS's wizards write a test for one group as ^(?i)SID$, and a user may be in a thousand groups. */
function wholeTextOf(pattern: string): string | undefined {
  const [, literal] = /^\^\(\?i\)((?:[\w @:/-]|\\[\\. ])*)\$$/.exec(pattern) ?? [];
  return literal?.replace(/\\(.)/g, '$1').toLowerCase();
}

function replaceAll(program: Program, text: string, replacement: string, budget: Budget): string {
  let [result, copied, from] = ['', 0, 0];
  for (let match; (match = findMatch(program, text, budget, from, copied));) {
    const [start = 0, end = 0] = match;
    result += text.slice(copied, start) + substitute(program, text, match, replacement, budget);
    copied = end;
    from = end === start ? end + 1 : end;
  }
  return result + text.slice(copied);
}

const SUBSTITUTION = /\$(?:(\d+)|\{([\p{L}\p{Mn}\p{Nd}\p{Pc}]+)\}|([$&`'+_]))/gu;

/** A $ that names no group stands for itself. */
function substitute(
  { groups }: Program,
  text: string,
  match: Match,
  replacement: string,
  budget: Budget,
): string {
  const textOf = (group: number): string => text.slice(match[2 * group], match[2 * group + 1]);
  const special: Readonly<Record<string, () => string>> = {
    $: () => '$',
    '&': () => textOf(0),
    '`': () => text.slice(0, match[0]),
    "'": () => text.slice(match[1]),
    '+': () => textOf(Math.max(...groups.values())),
    _: () => text,
  };
  budget.spend(20 + replacement.length);
  return replacement.replace(SUBSTITUTION, (written, number?: string, name?: string, sign?: string) => {
    const group = groups.get((number ?? name ?? '').replace(/^0+(?=\d+$)/, ''));
    const value = special[sign ?? '']?.() ?? (group === undefined ? written : textOf(group));
    budget.spend(10 + groups.size + value.length);
    return value;
  });
}
