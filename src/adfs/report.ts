// The report of a conversion, for a person to read.
import { printable, quote } from '../base/text/text.js';
import type { Conversion, TrustReport } from './convert.js';
import type { Finding } from './trust.js';

const MAX_RULE_LENGTH = 2000;

export function writeReport({ configuration, report: { trusts, notes } }: Conversion): string {
  const count = (number: number, one: string, many: string): string =>
    `${number} ${number === 1 ? one : many}`;
  const parties = count(configuration.relyingParties?.length ?? 0, 'relying party', 'relying parties');
  const partners = count(configuration.partners?.length ?? 0, 'partner', 'partners');
  const closed = count(trusts.filter(({ letsNobodyIn }) => letsNobodyIn).length, 'trust lets', 'trusts let');
  return [
    ...trusts.filter(({ findings }) => findings[0]).map(sectionOn),
    notes.map((note) => `note: ${printable(note)}`).join('\n'),
    `Converted ${parties} and ${partners}. ${closed} nobody in.`,
  ]
    .filter((part) => part !== '')
    .join('\n\n');
}

function sectionOn({ kind, name, entry, letsNobodyIn, findings }: TrustReport): string {
  const place = entry === null ? 'no entry' : printable(entry);
  const heading = `${quote(name)} (${kind}, ${place})${letsNobodyIn ? ' lets nobody in' : ''}`;
  return [heading, ...findings.flatMap(linesOf)].join('\n');
}

function linesOf({ level, message, rule = '' }: Finding): string[] {
  const shown = rule.length > MAX_RULE_LENGTH ? `${rule.slice(0, MAX_RULE_LENGTH)}…` : rule;
  const quoted = shown.split(/[\r\n]+/).filter((line) => line.trim() !== '');
  return [`  ${level}: ${printable(message)}`, ...quoted.map((line) => `    | ${line}`)];
}
