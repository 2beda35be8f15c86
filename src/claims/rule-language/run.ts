// AD FS's claims engine: each rule runs once, in order, on the input and on what the rules before it have made.
import { Refusal } from '../../base/errors/refusal.js';
import { printable } from '../../base/text/text.js';
import { Budget, RuleFailure } from './budget.js';
import { LOCAL_AUTHORITY, ruleClaim, STRING_TYPE, type RuleClaim } from './claim.js';
import type { AttributeStore, PreparedQuery } from './directory-query.js';
import { bindingsOf, valueOf, type Binding } from './evaluate.js';
import type { RuleSet } from './rule-set.js';
import { labelOf, type Action, type ClaimRule, type Expression, type StoreAction } from './syntax.js';

export interface IssuedClaim {
  readonly claim: RuleClaim;
  readonly rule: ClaimRule;
}

const MAX_CLAIMS_MADE = 20_000;
const STEPS_PER_CHARACTER_MADE = 2;
/** Each is a round trip to the directory. A rule may well look up each of a user's groups. */
const MAX_QUERIES = 500;
const QUERIES_AT_ONCE = 4;

interface Run {
  readonly budget: Budget;
  readonly store: AttributeStore;
  readonly answers: Map<string, ReturnType<AttributeStore>>;
}

export async function runRules(
  { rules, queries }: RuleSet,
  input: readonly RuleClaim[],
  store: AttributeStore,
): Promise<IssuedClaim[]> {
  const run: Run = { budget: new Budget(), store, answers: new Map() };
  const claims = [...input];
  const issued: IssuedClaim[] = [];
  let count = 0;
  for (const rule of rules) {
    try {
      const { action, verb } = rule;
      const bindings = bindingsOf(rule, claims, run.budget);
      requireFewClaims(action.kind === 'store' ? 0 : count + bindings.length);
      const made =
        action.kind === 'store'
          ? await queried(run, action, queries.get(rule), bindings)
          : bindings.flatMap((binding) =>
              action.kind === 'new'
                ? newClaim(action, binding, run.budget)
                : (binding[action.selector] ?? []),
            );
      requireFewClaims((count += made.length));
      for (const claim of made) {
        run.budget.spend(STEPS_PER_CHARACTER_MADE * lengthOf(claim));
        // A copy is among the claims already.
        if (action.kind !== 'copy') claims.push(claim);
        if (verb === 'issue') issued.push({ claim, rule });
      }
    } catch (error) {
      if (!(error instanceof RuleFailure)) throw error;
      throw new Refusal('claim_rule_failed', undefined, `In ${printable(labelOf(rule))}, ${error.message}.`);
    }
  }
  return issued;
}

function requireFewClaims(count: number): void {
  if (count > MAX_CLAIMS_MADE)
    throw new RuleFailure(`the rules made more than ${MAX_CLAIMS_MADE.toLocaleString('en')} claims`);
}

function lengthOf({ type, value, originalIssuer, properties }: RuleClaim): number {
  let length = type.length + value.length + originalIssuer.length;
  properties?.forEach((property) => (length += property.length));
  return length;
}

function newClaim(
  { fields, properties }: Extract<Action, { kind: 'new' }>,
  binding: Binding,
  budget: Budget,
): RuleClaim {
  const given = (expression: Expression | undefined): string =>
    expression === undefined ? '' : valueOf(expression, binding, budget);
  const issuer = given(fields.issuer) || LOCAL_AUTHORITY;
  budget.spend(20 * (1 + properties.length));
  return {
    type: given(fields.type),
    value: given(fields.value),
    issuer,
    originalIssuer: given(fields.originalIssuer) || issuer,
    valueType: given(fields.valueType) || STRING_TYPE,
    properties: properties[0] && new Map(properties.map(([name, value]) => [name, given(value)])),
  };
}

async function queried(
  { budget, store, answers }: Run,
  { types, parameters }: StoreAction,
  fill: PreparedQuery | undefined,
  bindings: readonly Binding[],
): Promise<RuleClaim[]> {
  if (!fill) throw new Error('A query was not prepared.');
  const wanted = bindings.map((binding) => {
    const query = fill(
      parameters.map((parameter) => valueOf(parameter, binding, budget)),
      budget,
    );
    const key = JSON.stringify(query);
    budget.spend(100 + key.length);
    return { query, key };
  });
  if (new Set([...answers.keys(), ...wanted.map(({ key }) => key)]).size > MAX_QUERIES)
    throw new RuleFailure(`the rules would ask the directory more than ${MAX_QUERIES} times`);
  const claims: RuleClaim[] = [];
  while (wanted.length > 0) {
    const asked = wanted.splice(0, QUERIES_AT_ONCE).map(({ query, key }) => {
      const answer = answers.get(key) ?? store(query);
      answers.set(key, answer);
      return answer;
    });
    for (const answer of await Promise.all(asked))
      for (const [index, type] of types.entries()) {
        const values = answer[index] ?? [];
        budget.spend(100 * values.length);
        for (const value of values) claims.push(ruleClaim(type, value, LOCAL_AUTHORITY));
      }
  }
  return claims;
}
