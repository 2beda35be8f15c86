import type { CharacterTest } from './characters.js';

export type Anchor =
  'start' | 'lineStart' | 'end' | 'endOrLastLineFeed' | 'lineEnd' | 'boundary' | 'noBoundary' | 'searchStart';

/** A group goes by its name, or by its number as text. */
export type RegexNode =
  | { readonly kind: 'literal'; readonly code: number; readonly ignoreCase: boolean }
  /** `length` is that of the class as written, if it is in brackets. */
  | { readonly kind: 'class'; readonly test: CharacterTest; readonly length?: number }
  | { readonly kind: 'anchor'; readonly anchor: Anchor }
  | { readonly kind: 'sequence' | 'alternation'; readonly parts: readonly RegexNode[] }
  | {
      readonly kind: 'repeat';
      readonly body: RegexNode;
      readonly min: number;
      readonly max: number;
      readonly lazy: boolean;
    }
  | { readonly kind: 'capture'; readonly body: RegexNode; readonly group: string }
  | { readonly kind: 'atomic'; readonly body: RegexNode }
  | { readonly kind: 'look'; readonly body: RegexNode; readonly behind: boolean; readonly negated: boolean }
  | { readonly kind: 'backreference'; readonly group: string; readonly ignoreCase: boolean };

/** The pattern is wrong, or uses what is not run here. The message finishes "The pattern …". */
export class PatternError extends Error {
  override readonly name = 'PatternError';
}

/** Reads a pattern from left to right. */
export class PatternReader {
  position = 0;

  constructor(private readonly pattern: string) {}

  get isAtEnd(): boolean {
    return this.position >= this.pattern.length;
  }

  sees(text: string): boolean {
    return this.pattern.startsWith(text, this.position);
  }

  skip(text: string): boolean {
    const isThere = this.sees(text);
    if (isThere) this.position += text.length;
    return isThere;
  }

  /** `sticky` must have the flag y. */
  take(sticky: RegExp): RegExpExecArray | undefined {
    sticky.lastIndex = this.position;
    const found = sticky.exec(this.pattern) ?? undefined;
    this.position += found?.[0].length ?? 0;
    return found;
  }

  /** Empty at the end. */
  next(): string {
    return this.pattern.charAt(this.position++);
  }
}
