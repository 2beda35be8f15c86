// Sets figures against their references and goals, and prints them.
export const ROUNDS = 5;

export const fixed = (number, digits = 0) => number?.toFixed(digits) ?? '';
export const row = (...cells) =>
  console.log(
    cells
      .map((cell, index) => (index === 0 ? cell.padEnd(44) : index < 5 ? cell.padStart(8) : `  ${cell}`))
      .join(''),
  );
export const heading = (title) => (console.log(), row(title, 'per s', 'p50 ms', 'p99 ms', 'MB'));

export function judged(isMet, text) {
  if (!isMet) process.exitCode = 1;
  return `${text}: ${isMet ? 'met' : 'MISSED'}`;
}

export function report(name, { rate, p50, p99, memory }, comparison = '') {
  row(name, fixed(rate), fixed(p50, 1), fixed(p99, 1), fixed(memory), comparison);
}

/**
 * A shared machine changes its speed from second to second, so the work and its reference take turns.
 * Each run is set against the mean of the reference before and after it, and the middle ratio is reported.
 */
export async function compare(name, measure, referenceName, measureReference, least, rounds = ROUNDS) {
  const runs = [];
  for (let before = await measureReference(), after; runs.length < rounds; before = after) {
    const result = await measure();
    after = await measureReference();
    runs.push({ result, reference: after, ratio: (2 * result.rate) / (before.rate + after.rate) });
  }
  const ratios = runs.map(({ ratio }) => fixed(ratio, 2));
  runs.sort((a, b) => a.ratio - b.ratio);
  const { result, reference, ratio } = runs[Math.floor(rounds / 2)];
  const comparison = `${fixed(ratio, 2)} × (${ratios.join(', ')})`;
  report(
    name,
    result,
    least ? judged(ratio >= least, `${comparison}, must reach ${fixed(least, 2)}`) : comparison,
  );
  report(`  ${referenceName}`, reference);
}
