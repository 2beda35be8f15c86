import { printable, quote } from '../../base/text/text.js';
import { Lexer, type Lexeme } from './lexer.js';
import { regexOf } from './regex/regex.js';
import { PatternError } from './regex/syntax.js';
import { CLAIM_FIELDS, RuleError, type Expression, type Part, type Pattern } from './syntax.js';

/** The variables of a rule's selectors so far, in lower case. A selector may have none. */
export type Variables = readonly (string | undefined)[];

const MAX_DEPTH = 50;

export function readExpression(lexer: Lexer, variables: Variables, depth = 0): Expression {
  if (depth > MAX_DEPTH) throw new RuleError(lexer.current.line, 'The expression nests too deeply.');
  const first = readTerm(lexer, variables, depth);
  const parts = [first];
  while (lexer.skip('+')) parts.push(readTerm(lexer, variables, depth));
  if (parts.every((part) => typeof part === 'string')) return parts.join('');
  return parts.length > 1 ? { kind: 'concatenation', parts } : first;
}

export function readPattern(lexer: Lexer, variables: Variables, depth = 0): Pattern {
  const { line } = lexer.current;
  const pattern = readExpression(lexer, variables, depth);
  try {
    return typeof pattern === 'string' ? regexOf(pattern) : pattern;
  } catch (error) {
    if (!(error instanceof PatternError)) throw error;
    throw new RuleError(line, `The pattern ${quote(pattern as string, 80)} ${printable(error.message)}.`);
  }
}

export function readPart(lexer: Lexer): Part {
  const field = CLAIM_FIELDS.find((name) => lexer.skip(name));
  if (field) return field;
  lexer.expect('Properties', 'Type, Value, Issuer, OriginalIssuer, ValueType or Properties');
  lexer.expect('[');
  const property = lexer.take('string', "a property's name in quotes");
  lexer.expect(']');
  return { property };
}

export function selectorNamed({ text, line }: Lexeme, variables: Variables): number {
  const selector = variables.indexOf(text.toLowerCase());
  if (selector < 0)
    throw new RuleError(line, `No earlier selector of this rule is named ${quote(text, 60)}.`);
  return selector;
}

function readTerm(lexer: Lexer, variables: Variables, depth: number): Expression {
  if (lexer.current.kind === 'string') return lexer.next().text;
  if (lexer.skip('(')) {
    const inner = readExpression(lexer, variables, depth + 1);
    lexer.expect(')');
    return inner;
  }
  const name = lexer.current;
  lexer.take('word', 'a string in quotes, a part of a claim such as c.Value, or RegExReplace');
  if (!lexer.skip('(')) {
    lexer.expect('.', `".Value" or the like after ${quote(name.text, 60)}, or quotes around it`);
    return { kind: 'part', selector: selectorNamed(name, variables), part: readPart(lexer) };
  }
  if (name.text.toLowerCase() !== 'regexreplace')
    throw new RuleError(
      name.line,
      `There is no function ${quote(name.text, 60)}. The only one is RegExReplace.`,
    );
  const input = readExpression(lexer, variables, depth + 1);
  lexer.expect(',');
  const pattern = readPattern(lexer, variables, depth + 1);
  lexer.expect(',');
  const replacement = readExpression(lexer, variables, depth + 1);
  lexer.expect(')');
  return { kind: 'replace', input, pattern, replacement };
}
