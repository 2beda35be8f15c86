// What a plan changes, in the terms of the file.
import { isDeepStrictEqual } from 'node:util';
import { printable } from '../../base/text/text.js';
import { certificatesIn, nameOf, thumbprintOf } from '../../keys/certificate.js';
import type { Policy } from '../relying-party.js';
import type { Plan } from './apply.js';
import { defaultsBeside, fullPartyEntry, partnerEntryOf, type FullEntry } from './entries.js';
import { changes, type Step } from './planning.js';

export interface FieldChange {
  readonly field: string;
  /** Undefined where the field has no value. */
  readonly from: FullEntry[string];
  readonly to: FullEntry[string];
}

export interface Difference {
  readonly kind: 'relyingParty' | 'partner';
  readonly name: string;
  readonly action: 'add' | 'change' | 'remove';
  readonly fields: readonly FieldChange[];
}

function differenceOf<State>(
  kind: Difference['kind'],
  step: Step<State>,
  entryOf: (state: State) => FullEntry,
  defaultsOf: (state: State) => FullEntry,
): Difference[] {
  const { name, before, after } = step;
  if (!changes(step)) return [];
  if (!after) return [{ kind, name, action: 'remove', fields: [] }];
  const [from, to] = [before ? entryOf(before) : defaultsOf(after), entryOf(after)];
  const fields = Object.keys({ ...to, ...from })
    .filter((field) => !isDeepStrictEqual(from[field], to[field]))
    .map((field) => ({ field, from: before && from[field], to: to[field] }));
  return before && !fields[0] ? [] : [{ kind, name, action: before ? 'change' : 'add', fields }];
}

const partyDefaults = (policy: Policy): FullEntry => fullPartyEntry(defaultsBeside(policy.issuanceRules));

export const differencesOf = ({ parties, partners }: Plan): Difference[] => [
  ...parties.flatMap((step) => differenceOf('relyingParty', step, fullPartyEntry, partyDefaults)),
  ...partners.flatMap((step) =>
    differenceOf(
      'partner',
      step,
      (row) => ({ ...partnerEntryOf(row) }),
      ({ name }) => ({ name }),
    ),
  ),
];

export const KIND_NAMES = { relyingParty: 'relying party', partner: 'partner' } as const;
const SIGNS = { add: '+', change: '~', remove: '-' } as const;

export function describeDifference({ kind, name, action, fields }: Difference): string {
  const lines = fields.flatMap((change) => linesOfChange(change, action).map((line) => `    ${line}`));
  return [`${SIGNS[action]} ${KIND_NAMES[kind]} ${name}`, ...lines]
    .map((line) => printable(line.replaceAll('\t', '  ')).trimEnd())
    .join('\n');
}

const holdsPem = (field: string): boolean => /certificate|Ca$/i.test(field);

function linesOfChange({ field, from, to }: FieldChange, action: Difference['action']): string[] {
  const [old, now] = [linesOf(field, from), linesOf(field, to)];
  const isOneLine =
    !/rules$/i.test(field) && !holdsPem(field) && typeof from !== 'object' && typeof to !== 'object';
  if (isOneLine)
    return [`${field}: ${action === 'add' ? '' : `${old[0] ?? '(not set)'} -> `}${now[0] ?? '(not set)'}`];
  const absence = to === undefined ? ' (no longer set)' : ' (empty)';
  return [
    `${field}:${now.length === 0 ? absence : ''}`,
    ...compareLines(old, now).map((line) => `  ${line}`),
  ];
}

function linesOf(field: string, value: FullEntry[string]): string[] {
  if (value === undefined || value === '') return [];
  const items = (typeof value === 'object' ? value : [String(value)]).map((item) =>
    typeof item === 'string' ? item : JSON.stringify(item),
  );
  if (holdsPem(field))
    return items
      .flatMap((pem) => certificatesIn(Buffer.from(pem)))
      .map((each) => `${nameOf(each)}, SHA-256 ${thumbprintOf(each)}`);
  return typeof value === 'string' ? value.split('\n') : items;
}

/** Past this many pairs of lines, all are shown as replaced. */
const MAX_PAIRS = 4_000_000;

/** Every line, marked by the longest run that the two have in common. */
function compareLines(old: readonly string[], now: readonly string[]): string[] {
  const width = now.length + 1;
  const common = new Uint16Array(old.length * now.length > MAX_PAIRS ? 0 : (old.length + 1) * width);
  const at = (row: number, column: number): number => common[row * width + column] ?? 0;
  for (let row = common.length > 0 ? old.length - 1 : -1; row >= 0; row--)
    for (let column = now.length - 1; column >= 0; column--)
      common[row * width + column] =
        old[row] === now[column]
          ? at(row + 1, column + 1) + 1
          : Math.max(at(row + 1, column), at(row, column + 1));
  const lines: string[] = [];
  for (let row = 0, column = 0; row < old.length || column < now.length;) {
    if (old[row] === now[column]) lines.push(`  ${(row++, now[column++]) ?? ''}`);
    else if (row < old.length && (column === now.length || at(row + 1, column) >= at(row, column + 1)))
      lines.push(`- ${old[row++] ?? ''}`);
    else lines.push(`+ ${now[column++] ?? ''}`);
  }
  return lines;
}
