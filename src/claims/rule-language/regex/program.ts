// Turns a pattern into steps for the backtracking matcher.
import { lowerCaseOf, type CharacterTest } from './characters.js';
import type { ParsedPattern } from './parse.js';
import { PatternError, type Anchor, type RegexNode } from './syntax.js';

/** `direction` is -1 inside a lookbehind, which .NET matches from right to left. */
export type Step =
  /** `cost` is for a character beyond ASCII, for which no answer is remembered. */
  | {
      readonly op: 'character';
      readonly test: CharacterTest;
      readonly cost: number;
      readonly direction: number;
    }
  | { readonly op: 'anchor'; readonly anchor: Anchor }
  | { readonly op: 'jump'; to: number }
  /** Goes on with the next step, and on failure with step `to`. If lazy, the other way round. */
  | { readonly op: 'split'; to: number; readonly lazy: boolean }
  | { readonly op: 'mark'; readonly register: number }
  /** A loop ends after a round that took no text. */
  | { readonly op: 'leaveIfEmpty'; readonly register: number; to: number }
  | { readonly op: 'capture'; readonly register: number; readonly group: number }
  | {
      readonly op: 'backreference';
      readonly group: number;
      readonly ignoreCase: boolean;
      readonly direction: number;
    }
  | {
      readonly op: 'inner';
      readonly steps: readonly Step[];
      readonly kind: 'atomic' | 'look' | 'negatedLook';
    };

export interface Program {
  readonly steps: readonly Step[];
  readonly groups: ReadonlyMap<string, number>;
  /** Group n has the registers 2n and 2n + 1. Marks come after those of the last group. */
  readonly registers: number;
  readonly hasBackreference: boolean;
  readonly size: number;
}

export const CASE_MAPPING_COST = 8;

/** Counted repeats are written out, so a{1000} is a thousand steps. */
const MAX_SIZE = 50_000;

export function programOf({ root, groups }: ParsedPattern): Program {
  const totals = { registers: 2 * (Math.max(...groups.values()) + 1), hasBackreference: false, size: 0 };

  function numberOf(group: string): number {
    const number = groups.get(group);
    if (number === undefined) throw new PatternError(`refers to the group ${group}, which it does not have`);
    return number;
  }

  function stepsOf(node: RegexNode, direction: number): Step[] {
    const steps: Step[] = [];
    write(steps, node, direction);
    return steps;
  }

  function write(steps: Step[], node: RegexNode, direction: number): unknown {
    if (++totals.size > MAX_SIZE)
      throw new PatternError('is too large, once its counted repeats are written out');
    switch (node.kind) {
      case 'literal':
        return steps.push({
          op: 'character',
          test: literalTest(node.code, node.ignoreCase),
          cost: node.ignoreCase ? CASE_MAPPING_COST : 0,
          direction,
        });
      case 'class':
        return steps.push({
          op: 'character',
          test: node.test,
          cost: CASE_MAPPING_COST + 2 * (node.length ?? 0),
          direction,
        });
      case 'anchor':
        return steps.push({ op: 'anchor', anchor: node.anchor });
      case 'sequence':
        return (direction > 0 ? node.parts : node.parts.toReversed()).map((part) =>
          write(steps, part, direction),
        );
      case 'alternation':
        return writeAlternation(steps, node.parts, direction);
      case 'repeat':
        return writeRepeat(steps, node, direction);
      case 'capture': {
        const register = totals.registers++;
        steps.push({ op: 'mark', register });
        write(steps, node.body, direction);
        return steps.push({ op: 'capture', register, group: numberOf(node.group) });
      }
      case 'atomic':
        return steps.push({ op: 'inner', steps: stepsOf(node.body, direction), kind: 'atomic' });
      case 'look': {
        const kind = node.negated ? 'negatedLook' : 'look';
        return steps.push({ op: 'inner', steps: stepsOf(node.body, node.behind ? -1 : 1), kind });
      }
      case 'backreference':
        totals.hasBackreference = true;
        return steps.push({
          op: 'backreference',
          group: numberOf(node.group),
          ignoreCase: node.ignoreCase,
          direction,
        });
    }
  }

  function writeAlternation(steps: Step[], parts: readonly RegexNode[], direction: number): void {
    const exits = parts.map((part, index) => {
      const split: Step = { op: 'split', to: 0, lazy: false };
      const exit: Step = { op: 'jump', to: 0 };
      if (index < parts.length - 1) steps.push(split);
      write(steps, part, direction);
      split.to = steps.push(exit);
      return exit;
    });
    for (const exit of exits) exit.to = steps.length;
  }

  function writeRepeat(
    steps: Step[],
    { body, min, max, lazy }: Extract<RegexNode, { kind: 'repeat' }>,
    direction: number,
  ): void {
    for (let round = 0; round < min; round++) write(steps, body, direction);
    const register = body.kind === 'literal' || body.kind === 'class' ? undefined : totals.registers++;
    const exits: { to: number }[] = [];
    const writeExit = (exit: Extract<Step, { to: number }>): unknown => exits.push(exit) && steps.push(exit);
    const start = steps.length;
    for (let round = 0; round < (max === Infinity ? 1 : max - min); round++) {
      writeExit({ op: 'split', to: 0, lazy });
      if (register !== undefined) steps.push({ op: 'mark', register });
      write(steps, body, direction);
      if (register !== undefined) writeExit({ op: 'leaveIfEmpty', register, to: 0 });
    }
    if (max === Infinity) steps.push({ op: 'jump', to: start });
    for (const exit of exits) exit.to = steps.length;
  }

  const steps = stepsOf(root, 1);
  return { steps, groups, ...totals };
}

function literalTest(wanted: number, ignoreCase: boolean): CharacterTest {
  const lowerCase = lowerCaseOf(wanted);
  return ignoreCase ? (code) => lowerCaseOf(code) === lowerCase : (code) => code === wanted;
}
