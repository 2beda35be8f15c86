import { quote } from '../../base/text/text.js';
import { Lexer } from './lexer.js';
import { readExpression, readPart, readPattern, selectorNamed, type Variables } from './parse-expression.js';
import {
  COMPARISONS,
  RuleError,
  type Action,
  type ClaimField,
  type ClaimRule,
  type Condition,
  type Expression,
  type StoreAction,
  type Test,
} from './syntax.js';

const MAX_LENGTH = 1_000_000;
const MAX_CONDITIONS = 100;

/** Throws RuleError. Line ends must be LF. Whether the rules can run here is for check.ts to say. */
export function parseClaimRules(source: string): ClaimRule[] {
  if (source.length > MAX_LENGTH)
    throw new RuleError(1, `The rules are longer than ${MAX_LENGTH} characters.`);
  const lexer = new Lexer(source);
  const rules: ClaimRule[] = [];
  while (lexer.current.kind !== 'end') {
    if (lexer.skip(';')) continue;
    const { start } = lexer.current;
    const rule = readRule(lexer);
    rules.push({ ...rule, number: rules.length + 1, text: `${source.slice(start, lexer.end)};` });
    // Microsoft's own examples leave out the last one.
    if (!lexer.sees('')) lexer.expect(';', '";" to end the rule before');
  }
  return rules;
}

function readRule(lexer: Lexer): Omit<ClaimRule, 'number' | 'text'> {
  let name: string | undefined;
  while (lexer.skip('@')) {
    const annotation = lexer.take('word', 'a name such as RuleName');
    lexer.expect('=');
    const value = lexer.take('string', 'a string in quotes');
    if (annotation.toLowerCase() === 'rulename') name = value;
  }
  const { line } = lexer.current;
  const variables: (string | undefined)[] = [];
  const conditions: Condition[] = [];
  if (!lexer.sees('=>')) {
    do conditions.push(readCondition(lexer, variables));
    while (conditions.length < MAX_CONDITIONS && lexer.skip('&&'));
  }
  lexer.expect('=>', conditions.length < MAX_CONDITIONS ? '"&&" or "=>"' : '"=>" after so many conditions');
  const verb = lexer.skip('add') ? 'add' : 'issue';
  if (verb === 'issue') lexer.expect('issue', '"issue" or "add"');
  lexer.expect('(');
  const action = readAction(lexer, variables);
  lexer.expect(')', '"," or ")"');
  return { name, line, conditions, verb, action };
}

/** Adds a selector's variable to `variables`. */
function readCondition(lexer: Lexer, variables: (string | undefined)[]): Condition {
  const { line } = lexer.current;
  const word = lexer.sees('[')
    ? undefined
    : lexer.take('word', 'a condition such as c:[Type == "…"], or "=>"').toLowerCase();
  if (word === undefined || lexer.skip(':')) {
    if (word !== undefined && variables.includes(word))
      throw new RuleError(line, `Two selectors of this rule are named ${quote(word, 60)}.`);
    const tests = readTests(lexer, variables);
    variables.push(word);
    return { tests };
  }
  if (word === 'not') lexer.expect('EXISTS');
  else if (word !== 'exists' && word !== 'count') throw lexer.unexpected(`":" after ${quote(word, 60)}`);
  lexer.expect('(');
  const tests = readTests(lexer, variables);
  lexer.expect(')');
  if (word !== 'count') return { tests, count: { comparison: word === 'not' ? '==' : '>', number: 0 } };
  const comparison = (Object.keys(COMPARISONS) as (keyof typeof COMPARISONS)[]).find((sign) =>
    lexer.skip(sign),
  );
  if (!comparison) throw lexer.unexpected('a comparison such as ">"');
  return { tests, count: { comparison, number: Number(lexer.take('number', 'a number')) } };
}

function readTests(lexer: Lexer, variables: Variables): Test[] {
  const tests: Test[] = [];
  lexer.expect('[');
  if (lexer.skip(']')) return tests;
  do {
    const part = readPart(lexer);
    const operator = ['==', '!=', '=~', '!~'].find((sign) => lexer.skip(sign));
    if (!operator) throw lexer.unexpected('"==", "!=", "=~" or "!~"');
    const negated = operator.startsWith('!');
    tests.push(
      operator.endsWith('~')
        ? { part, negated, matches: readPattern(lexer, variables) }
        : { part, negated, equals: readExpression(lexer, variables) },
    );
  } while (lexer.skip(','));
  lexer.expect(']', '"," or "]"');
  return tests;
}

function readAction(lexer: Lexer, variables: Variables): Action {
  if (lexer.skip('store')) return readStoreAction(lexer, variables);
  if (!lexer.skip('claim')) return readNewClaim(lexer, variables);
  lexer.expect('=');
  if (lexer.current.kind !== 'word') throw lexer.unexpected("a selector's name");
  return { kind: 'copy', selector: selectorNamed(lexer.next(), variables) };
}

function readNewClaim(lexer: Lexer, variables: Variables): Action {
  const { line } = lexer.current;
  const fields: Partial<Record<ClaimField, Expression>> = {};
  const properties = new Map<string, Expression>();
  do {
    const { line: lineOfPart } = lexer.current;
    const part = readPart(lexer);
    if (typeof part === 'string' ? part in fields : properties.has(part.property))
      throw new RuleError(
        lineOfPart,
        `The claim's ${typeof part === 'string' ? part : quote(part.property)} is given twice.`,
      );
    lexer.expect('=');
    const value = readExpression(lexer, variables);
    if (typeof part === 'string') fields[part] = value;
    else properties.set(part.property, value);
  } while (lexer.skip(','));
  const { type } = fields;
  if (type === undefined) throw new RuleError(line, 'A new claim needs a Type.');
  return { kind: 'new', fields: { ...fields, type }, properties: [...properties] };
}

function readStoreAction(lexer: Lexer, variables: Variables): StoreAction {
  const expectArgument = (name: string): void => {
    lexer.expect(name);
    lexer.expect('=');
  };
  lexer.expect('=');
  const store = lexer.take('string', "the store's name in quotes");
  lexer.expect(',');
  expectArgument('types');
  lexer.expect('(');
  const types: string[] = [];
  do types.push(lexer.take('string', 'a claim type in quotes'));
  while (lexer.skip(','));
  lexer.expect(')', '"," or ")"');
  lexer.expect(',');
  expectArgument('query');
  const query = readExpression(lexer, variables);
  const parameters: Expression[] = [];
  while (lexer.skip(',')) {
    expectArgument('param');
    parameters.push(readExpression(lexer, variables));
  }
  return { kind: 'store', store, types, query, parameters };
}
