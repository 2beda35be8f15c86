import { printable, quote } from '../../../base/text/text.js';
import type { Comparison } from '../../../explain/compare/compare.js';
import type { Difference } from '../../../explain/compare/differences.js';
import type { Cli } from '../../session.js';

const shown = (value: string | null): string => (value === null ? 'none' : quote(value, 2000));
const from = (origin: string | undefined): string => (origin ? `  (from ${origin})` : '');

function linesOf({ about, theirs, ours, only, origin }: Difference): string[] {
  return [
    only ? `${about}  (differs only in ${only})` : about,
    `  theirs  ${shown(theirs)}`,
    `  ours    ${shown(ours)}${from(origin)}`,
  ];
}

function describe({ same, refusal, nameId, claims, envelope }: Comparison): string {
  if (refusal) return printable(`Trustmint would refuse the user (${refusal.code}). ${refusal.reason}`);
  const sections = {
    NameID: nameId.flatMap(linesOf),
    'Claims only in theirs': claims.onlyTheirs.map(({ type, value }) => `${type} = ${shown(value)}`),
    'Claims only in ours': claims.onlyOurs.flatMap(({ type, value, origin, theirType }) => [
      `${type} = ${shown(value)}${from(origin)}`,
      ...(theirType ? [`  their type ${shown(theirType)} differs only in case or spaces`] : []),
    ]),
    'Claims with another value': claims.values.flatMap(linesOf),
    'Claims with another NameFormat': claims.nameFormats.flatMap(linesOf),
    'The envelope, which does not count': envelope.flatMap(linesOf),
  };
  return [
    ...Object.entries(sections)
      .filter(([, lines]) => lines.length > 0)
      .map(([title, lines]) => [`${title}:`, ...lines.map((line) => `  ${printable(line)}`)].join('\n')),
    `${same ? 'The NameID and the claims are the same.' : 'The tokens differ.'} Claims that match: ${claims.sameCount}.`,
  ].join('\n\n');
}

export function printComparison(cli: Cli, comparison: Comparison): void {
  cli.warn(...comparison.warnings);
  cli.result(comparison, describe(comparison));
  if (!comparison.same) cli.exitCode = 1;
}
