import { OperatorError } from '../../../base/errors/operator-error.js';

/** A mistake that knows its line. */
export class Mistake extends OperatorError {
  constructor(
    readonly line: number,
    message: string,
  ) {
    super(message);
  }
}

/** Gathers the mistakes of a file, so that all are reported at once. */
export class Problems {
  readonly found: Mistake[] = [];

  add(line: number, message: string): void {
    this.found.push(new Mistake(line, message));
  }

  /** Undefined if `check` finds a mistake. */
  at<T>(line: number, check: () => T): T | undefined {
    try {
      return check();
    } catch (error) {
      if (!(error instanceof OperatorError)) throw error;
      this.add(error instanceof Mistake ? error.line : line, error.message);
      return undefined;
    }
  }
}

export function reportOf(path: string, mistakes: readonly Mistake[]): OperatorError {
  const inOrder = [...mistakes].sort((a, b) => a.line - b.line);
  const lines = [
    ...new Set(inOrder.map(({ line, message }) => `${path}, line ${line}: ${message.replaceAll('\n', ' ')}`)),
  ];
  const heading = lines[1] ? [`${path} has ${lines.length} mistakes, and nothing was changed.`] : [];
  return new OperatorError([...heading, ...lines].join('\n'));
}
