import { foldName } from '../base/text/text.js';
import type { DetailedClaim } from '../tokens/claim.js';

/** Stored as JSON, with claim types in full. docs/claims.md explains each kind. */
export type Rule =
  | { readonly pass: string }
  | { readonly rename: string; readonly to: string }
  | {
      readonly filter: string;
      readonly keep?: readonly string[] | undefined;
      readonly drop?: readonly string[] | undefined;
    }
  | {
      readonly map: string;
      readonly values: readonly (readonly [from: string, to: string])[];
      readonly to?: string | undefined;
    }
  | { readonly add: string; readonly value: string; readonly ifRole?: string | undefined };

/** A claim on its way through the rules. It is issued only if something has given it an origin. */
export interface Candidate extends DetailedClaim {
  readonly origin: string | undefined;
}

export function applyRules(
  candidates: readonly Candidate[],
  rules: readonly Rule[],
  roles: readonly string[],
): readonly Candidate[] {
  return rules.reduce(
    (claims, rule, index) => applyRule(claims, rule, `rule ${index + 1} (${verbOf(rule)})`, roles),
    candidates,
  );
}

const verbOf = (rule: Rule): string =>
  ['pass', 'rename', 'filter', 'map', 'add'].find((verb) => verb in rule) ?? '';

function applyRule(
  claims: readonly Candidate[],
  rule: Rule,
  origin: string,
  roles: readonly string[],
): readonly Candidate[] {
  if ('pass' in rule) return claims.map((claim) => (claim.type === rule.pass ? { ...claim, origin } : claim));
  if ('rename' in rule)
    return claims.map((claim) =>
      claim.type === rule.rename ? { type: rule.to, value: claim.value, origin } : claim,
    );
  if ('filter' in rule) {
    const [isKept, isDropped] = [matcherOf(rule.keep ?? ['*']), matcherOf(rule.drop ?? [])];
    return claims.filter(({ type, value }) => type !== rule.filter || (isKept(value) && !isDropped(value)));
  }
  if ('map' in rule) {
    const mapped = new Map(rule.values.map(([from, to]) => [foldName(from), to]));
    return claims.flatMap((claim) => {
      const value = claim.type === rule.map ? mapped.get(foldName(claim.value)) : undefined;
      if (value === undefined) return claim;
      return rule.to === undefined
        ? { type: claim.type, value, origin }
        : [claim, { type: rule.to, value, origin }];
    });
  }
  const applies = rule.ifRole === undefined || roles.some(matcherOf([rule.ifRole]));
  return applies ? [...claims, { type: rule.add, value: rule.value, origin }] : claims;
}

/** The type that a rule reads. */
export function typeReadBy(rule: Rule): string | undefined {
  if ('pass' in rule) return rule.pass;
  if ('rename' in rule) return rule.rename;
  if ('map' in rule) return rule.map;
  return 'filter' in rule ? rule.filter : undefined;
}

/** The type that a rule can put into a token. */
export function typeMadeBy(rule: Rule): string | undefined {
  if ('pass' in rule) return rule.pass;
  if ('add' in rule) return rule.add;
  if ('map' in rule) return rule.to ?? rule.map;
  return 'rename' in rule ? rule.to : undefined;
}

/** `*` stands for any text, and case is ignored. Not a regular expression, so no pattern can be slow. */
export function matcherOf(patterns: readonly string[]): (value: string) => boolean {
  const split = patterns.map((pattern) => foldName(pattern).split('*'));
  return (value) => {
    const folded = foldName(value);
    return split.some((pieces) => matches(folded, pieces));
  };
}

function matches(value: string, [first = '', ...rest]: readonly string[]): boolean {
  const last = rest.pop();
  if (last === undefined) return value === first;
  let position = first.length;
  for (const piece of rest) {
    const found = value.indexOf(piece, position);
    if (found < 0) return false;
    position = found + piece.length;
  }
  return value.startsWith(first) && value.endsWith(last) && position <= value.length - last.length;
}
