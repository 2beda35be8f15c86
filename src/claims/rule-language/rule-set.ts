// Rules that are ready to run, and what can be told of them without running them.
import { prepareQuery, type PreparedQuery } from './directory-query.js';
import { parseClaimRules } from './parse.js';
import { contextTypesReadBy } from './request-context.js';
import type { ClaimRule, Condition } from './syntax.js';

export interface RuleSet {
  readonly rules: readonly ClaimRule[];
  readonly queries: ReadonlyMap<ClaimRule, PreparedQuery>;
  /** The types that its conditions look for. */
  readonly typesRead: ReadonlySet<string>;
  /** The types that it can issue, as far as they are written out. */
  readonly typesIssued: ReadonlySet<string>;
}

export const ACTIVE_DIRECTORY_STORE = 'Active Directory';

/** The registry is loaded anew at every change, and most parties' rules have not changed. */
const compiled = new Map<string, RuleSet>();
const MAX_COMPILED = 10_000;

/** For text that has been stored, and so has passed the checks. */
export function ruleSetOf(text: string): RuleSet {
  const held = compiled.get(text);
  if (held) return held;
  const rules = parseClaimRules(text);
  const set: RuleSet = {
    rules,
    queries: new Map(
      rules.flatMap((rule) =>
        rule.action.kind === 'store' ? [[rule, prepareQuery(rule.action, rule.line)]] : [],
      ),
    ),
    typesRead: new Set([...rules.flatMap(typesReadBy), ...rules.flatMap(contextTypesReadBy)]),
    typesIssued: new Set(rules.flatMap((rule) => (rule.verb === 'issue' ? typesMadeBy(rule) : []))),
  };
  if (compiled.size >= MAX_COMPILED) compiled.clear();
  compiled.set(text, set);
  return set;
}

function typesNamedIn(condition: Condition | undefined): string[] {
  return (condition?.tests ?? []).flatMap((test) =>
    test.part === 'type' && !test.negated && 'equals' in test && typeof test.equals === 'string'
      ? test.equals
      : [],
  );
}

export const typesReadBy = ({ conditions }: ClaimRule): string[] => conditions.flatMap(typesNamedIn);

export function typesMadeBy({ conditions, action }: ClaimRule): readonly string[] {
  const typesOf = (selector: number): string[] =>
    typesNamedIn(conditions.filter(({ count }) => !count)[selector]);
  if (action.kind === 'store') return action.types;
  if (action.kind === 'copy') return typesOf(action.selector);
  const { type } = action.fields;
  if (typeof type === 'string') return [type];
  return type.kind === 'part' && type.part === 'type' ? typesOf(type.selector) : [];
}

/** One line for each rule. No string can hold a line end, so the meaning is the same. */
export const asLines = (text: string): string[] =>
  ruleSetOf(text).rules.map((rule) => rule.text.replace(/\n\s*/g, ' '));
