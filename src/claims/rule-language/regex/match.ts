// A backtracking matcher that counts its steps. JavaScript's own cannot be stopped, and differs from .NET's.
import { Budget, RuleFailure } from '../budget.js';
import { isWordCharacter, lowerCaseOf } from './characters.js';
import { CASE_MAPPING_COST, type Program, type Step } from './program.js';
import type { Anchor } from './syntax.js';

/** The start and end of each group, or -1. */
export type Match = Int32Array;

interface Search {
  readonly program: Program;
  readonly text: string;
  /** Where \G matches. */
  readonly origin: number;
  readonly registers: Match;
  readonly budget: Budget;
}

/** Past this many choices a search remembers those that it has tried, so that (a+)+ takes linear time. */
const CHOICES_BEFORE_REMEMBERING = 500;
const MAX_REMEMBERED = 1 << 24;
const MAX_TRAIL = 1 << 20;

/** The first match that begins at `from` or later. */
export function findMatch(
  program: Program,
  text: string,
  budget: Budget,
  from = 0,
  origin = from,
): Match | undefined {
  budget.spend(program.registers);
  const registers = new Int32Array(program.registers).fill(-1);
  const attempt = attemptsAt({ program, text, origin, registers, budget }, program.steps);
  const [first] = program.steps;
  const last = first?.op === 'anchor' && first.anchor === 'start' ? 0 : text.length;
  for (let start = from; start <= last; start++) {
    const end = attempt(start);
    if (end < 0) continue;
    registers.set([start, end]);
    return registers;
  }
  return undefined;
}

/** Gives a function that runs `steps` from a position, and says where they ended. On -1 no register has changed. */
function attemptsAt(search: Search, steps: readonly Step[]): (start: number) => number {
  const { program, text, registers, budget } = search;
  /** Pairs: a step and a position to go back to, or the complement of a register and its old value. */
  const trail: number[] = [];
  let tried: Uint8Array | undefined;
  let choices = 0;

  function wasTried(index: number, position: number): boolean {
    const size = steps.length * (text.length + 1);
    // With a backreference, the same place may fail once and succeed later.
    if (++choices === CHOICES_BEFORE_REMEMBERING && !program.hasBackreference && size <= MAX_REMEMBERED) {
      budget.spend(size >> 6);
      tried = new Uint8Array(size);
    }
    if (!tried) return false;
    const place = position * steps.length + index;
    const was = tried[place] === 1;
    tried[place] = 1;
    return was;
  }

  function set(register: number, value: number): void {
    trail.push(~register, registers[register] ?? -1);
    registers[register] = value;
  }

  function afterInner({ steps: inner, kind }: Extract<Step, { op: 'inner' }>, position: number): number {
    budget.spend(registers.length + 20);
    const before = registers.slice();
    const end = attemptsAt(search, inner)(position);
    const after = registers.slice();
    registers.set(before);
    if (kind === 'negatedLook') return end < 0 ? position : -1;
    if (end < 0) return -1;
    after.forEach((value, register) => value !== before[register] && set(register, value));
    return kind === 'atomic' ? end : position;
  }

  return (start) => {
    let [index, position] = [0, start];
    for (let step = steps[index]; step; step = steps[index]) {
      budget.spend(1);
      index++;
      switch (step.op) {
        case 'character': {
          const at = step.direction > 0 ? position : position - 1;
          const code = at >= 0 && at < text.length ? text.charCodeAt(at) : -1;
          if (code > 127) budget.spend(step.cost);
          position = code >= 0 && step.test(code) ? position + step.direction : -1;
          break;
        }
        case 'anchor':
          budget.spend(CASE_MAPPING_COST);
          if (!isAt(step.anchor, search, position)) position = -1;
          break;
        case 'jump':
          index = step.to;
          break;
        case 'split':
          if (trail.length > MAX_TRAIL) throw new RuleFailure('a value is too long for its pattern');
          if (wasTried(index - 1, position)) position = -1;
          else trail.push(step.lazy ? index : step.to, position);
          if (step.lazy) index = step.to;
          break;
        case 'mark':
          set(step.register, position);
          break;
        case 'leaveIfEmpty':
          if (registers[step.register] === position) index = step.to;
          break;
        case 'capture': {
          const marked = registers[step.register] ?? 0;
          set(2 * step.group, Math.min(marked, position));
          set(2 * step.group + 1, Math.max(marked, position));
          break;
        }
        case 'backreference':
          position = afterBackreference(step, search, position);
          break;
        case 'inner':
          position = afterInner(step, position);
      }
      while (position < 0) {
        const value = trail.pop();
        const target = trail.pop();
        if (value === undefined || target === undefined) return -1;
        if (target < 0) registers[~target] = value;
        else [index, position] = [target, value];
      }
    }
    return position;
  };
}

function isAt(anchor: Anchor, { text, origin }: Search, position: number): boolean {
  const isInWord = (at: number): boolean =>
    at >= 0 && at < text.length && isWordCharacter(text.charCodeAt(at));
  switch (anchor) {
    case 'start':
      return position === 0;
    case 'lineStart':
      return position === 0 || text[position - 1] === '\n';
    case 'end':
      return position === text.length;
    case 'endOrLastLineFeed':
      return position === text.length || (position === text.length - 1 && text[position] === '\n');
    case 'lineEnd':
      return position === text.length || text[position] === '\n';
    case 'boundary':
      return isInWord(position - 1) !== isInWord(position);
    case 'noBoundary':
      return isInWord(position - 1) === isInWord(position);
    case 'searchStart':
      return position === origin;
  }
}

function afterBackreference(
  { group, ignoreCase, direction }: Extract<Step, { op: 'backreference' }>,
  { text, registers, budget }: Search,
  position: number,
): number {
  const [start = -1, end = -1] = [registers[2 * group], registers[2 * group + 1]];
  const length = end - start;
  const from = direction > 0 ? position : position - length;
  if (start < 0 || from < 0 || from + length > text.length) return -1;
  const codeAt = (at: number): number =>
    ignoreCase ? lowerCaseOf(text.charCodeAt(at)) : text.charCodeAt(at);
  for (let offset = 0; offset < length; offset++) {
    budget.spend(ignoreCase ? 2 * CASE_MAPPING_COST : 1);
    if (codeAt(start + offset) !== codeAt(from + offset)) return -1;
  }
  return position + direction * length;
}
