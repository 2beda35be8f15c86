// The conditions and expressions of one rule.
import { printable, quote } from '../../base/text/text.js';
import { Budget, RuleFailure } from './budget.js';
import type { RuleClaim } from './claim.js';
import { regexOf, type Regex } from './regex/regex.js';
import { PatternError } from './regex/syntax.js';
import {
  COMPARISONS,
  type ClaimRule,
  type Expression,
  type Part,
  type Pattern,
  type Test,
} from './syntax.js';

/** The claim that each of a rule's selectors has chosen. */
export type Binding = readonly RuleClaim[];

const STEPS_PER_BINDING = 50;

/** One for each combination of claims that meets all the conditions. */
export function bindingsOf(
  { conditions }: ClaimRule,
  claims: readonly RuleClaim[],
  budget: Budget,
): Binding[] {
  let bindings: Binding[] = [[]];
  for (const { tests, count } of conditions) {
    const next: Binding[] = [];
    for (const binding of bindings) {
      const selected = select(tests, claims, binding, budget);
      if (!count) {
        budget.spend((STEPS_PER_BINDING + binding.length) * selected.length);
        for (const claim of selected) next.push([...binding, claim]);
      } else if (COMPARISONS[count.comparison](selected.length, count.number)) next.push(binding);
    }
    bindings = next;
  }
  return bindings;
}

function select(
  tests: readonly Test[],
  claims: readonly RuleClaim[],
  binding: Binding,
  budget: Budget,
): readonly RuleClaim[] {
  let selected = claims;
  for (const test of tests) {
    if (selected.length === 0) break;
    const { part, negated } = test;
    if ('equals' in test) {
      const wanted = valueOf(test.equals, binding, budget);
      budget.spend(selected.length * (1 + (wanted.length >> 8)));
      selected = selected.filter((claim) => (partOf(claim, part) === wanted) !== negated);
    } else {
      const regex = regexFor(test.matches, binding, budget);
      budget.spend(selected.length * 5);
      selected = selected.filter((claim) => regex.isMatch(partOf(claim, part), budget) !== negated);
    }
  }
  return selected;
}

function partOf(claim: RuleClaim | undefined, part: Part): string {
  return (typeof part === 'string' ? claim?.[part] : claim?.properties?.get(part.property)) ?? '';
}

export function valueOf(expression: Expression, binding: Binding, budget: Budget): string {
  if (typeof expression === 'string') return expression;
  switch (expression.kind) {
    case 'part':
      return partOf(binding[expression.selector], expression.part);
    case 'concatenation': {
      const parts = expression.parts.map((part) => valueOf(part, binding, budget));
      budget.spend(parts.reduce((sum, part) => sum + 1 + part.length, 0));
      return parts.join('');
    }
    case 'replace': {
      const input = valueOf(expression.input, binding, budget);
      const replacement = valueOf(expression.replacement, binding, budget);
      budget.spend(input.length);
      return regexFor(expression.pattern, binding, budget).replace(input, replacement, budget);
    }
  }
}

function regexFor(pattern: Pattern, binding: Binding, budget: Budget): Regex {
  if (typeof pattern !== 'string' && 'isMatch' in pattern) return pattern;
  const text = valueOf(pattern, binding, budget);
  try {
    const regex = regexOf(text);
    budget.spend(50 * regex.size);
    return regex;
  } catch (error) {
    if (!(error instanceof PatternError)) throw error;
    throw new RuleFailure(
      `the pattern ${quote(text, 80)}, which is made from a claim, ${printable(error.message)}`,
    );
  }
}
