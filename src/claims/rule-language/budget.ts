/** A run of rules has gone past a limit, or has met a value that it cannot work with. */
export class RuleFailure extends Error {
  override readonly name = 'RuleFailure';
}

/** About a tenth of a second on the event loop. A step is one test of a claim, or of a character. */
const MAX_STEPS = 10_000_000;

/** Counts work and not time, so that a user's values give the same outcome on any machine. */
export class Budget {
  private left = MAX_STEPS;

  spend(steps: number): void {
    this.left -= steps;
    if (this.left < 0)
      throw new RuleFailure(
        `the rules took more than ${MAX_STEPS.toLocaleString('en')} steps. Narrow the join, or simplify the pattern`,
      );
  }
}
