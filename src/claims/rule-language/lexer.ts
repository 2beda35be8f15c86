import { quote } from '../../base/text/text.js';
import { RuleError } from './syntax.js';

export interface Lexeme {
  readonly kind: 'word' | 'number' | 'string' | 'symbol' | 'end';
  /** A string's is without its quotes. */
  readonly text: string;
  readonly line: number;
  readonly start: number;
  readonly end: number;
}

const LEXEME = /([\p{L}_][\p{L}\d_]*)|(\d+)|"([^"\n]*)"|(=>|[=!<>]=|[=!]~|&&|[=<>()[\],;:.+@])/uy;
const SPACE = /\s*/y;

/** Reads rules from left to right, one lexeme ahead. */
export class Lexer {
  current: Lexeme;
  /** Where the last lexeme that was taken ends. */
  end = 0;

  constructor(private readonly source: string) {
    this.current = this.read(1);
  }

  next(): Lexeme {
    const taken = this.current;
    this.end = taken.end;
    this.current = this.read(taken.line);
    return taken;
  }

  /** Keywords may be in any case. */
  sees(keyword: string): boolean {
    return this.current.kind !== 'string' && this.current.text.toLowerCase() === keyword.toLowerCase();
  }

  skip(keyword: string): boolean {
    return this.sees(keyword) && Boolean(this.next());
  }

  expect(keyword: string, wanted = `"${keyword}"`): void {
    if (!this.skip(keyword)) throw this.unexpected(wanted);
  }

  take(kind: Lexeme['kind'], wanted: string): string {
    if (this.current.kind !== kind) throw this.unexpected(wanted);
    return this.next().text;
  }

  unexpected(wanted: string): RuleError {
    const { kind, text, line } = this.current;
    const found =
      kind === 'end' ? 'the end of the rules' : `${kind === 'string' ? 'the string ' : ''}${quote(text, 60)}`;
    return new RuleError(line, `Expected ${wanted}, but found ${found}.`);
  }

  private read(previousLine: number): Lexeme {
    SPACE.lastIndex = this.end;
    const space = SPACE.exec(this.source)?.[0] ?? '';
    const start = (LEXEME.lastIndex = this.end + space.length);
    if (start === this.source.length) return { kind: 'end', text: '', line: previousLine, start, end: start };
    const line = previousLine + space.split('\n').length - 1;
    const [whole, word, number, string] = LEXEME.exec(this.source) ?? [];
    if (whole === undefined) throw new RuleError(line, whyUnreadable(this.source.slice(start, start + 2)));
    const kind = word ? 'word' : number ? 'number' : string === undefined ? 'symbol' : 'string';
    return { kind, text: string ?? whole, line, start, end: start + whole.length };
  }
}

function whyUnreadable(text: string): string {
  const [character = ''] = text;
  if (character === '"')
    return 'A string does not end on its line. A quote is missing, or a console has wrapped the line.';
  if ("“”„‘’'`".includes(character)) return `Strings need straight double quotes, not ${character}.`;
  if (text === '||') return 'The language has no "or". Write two rules, or a pattern with |.';
  if (character === '#' || text === '//')
    return 'The language has no comments. Use @RuleName = "…" before a rule.';
  return `${quote(character)} has no meaning here.`;
}
