// Whether a row's user may log in.
import { OperatorError } from '../../base/operator-error.js';
import { foldName, printable, quote } from '../../base/text.js';
import { parseInstant } from '../../base/time.js';
import type { TableRow } from './table.js';

const isSame = (cell: string, value: string): boolean =>
  foldName(cell.normalize('NFKC')) === foldName(value.normalize('NFKC'));

/** A mistyped value would disable nobody, or everybody, without a word. */
export function notesOnUnusedValues(rows: readonly TableRow[]): string[] {
  return (rows[0]?.ruled ?? []).flatMap(({ rule: { header, values } }, index) =>
    values
      .filter((value) => value !== undefined)
      .filter((value) => !rows.some(({ ruled }) => isSame(ruled[index]?.cell ?? '', value)))
      .map((value) => `No row has ${quote(value)} in the column ${header}.`),
  );
}

export function hasSecondFactor({ cells }: TableRow): boolean {
  return isTrue(cells.secondFactor || '0', 'TwoFactorEnabled');
}

export function isBarred(row: TableRow, now: Date): boolean {
  const { approved, enabled, lockedOut, disabled, deleted, lockoutEnd } = row.cells;
  const end = lockoutEnd ? parseInstant(lockoutEnd) : now;
  if (!end)
    throw new OperatorError(
      `LockoutEnd is ${quote(lockoutEnd ?? '', 40)}, not a time such as 2026-01-31 09:30:00.`,
    );
  // An empty IsApproved or Enabled is an error, because guessing "yes" would let somebody in.
  const marks = [
    !isTrue(approved ?? '1', 'IsApproved'),
    !isTrue(enabled ?? '1', 'Enabled or Active'),
    isTrue(lockedOut || '0', 'IsLockedOut'),
    isTrue(disabled || '0', 'Disabled'),
    isTrue(deleted || '0', 'Deleted'),
    hasSecondFactor(row),
    ...row.ruled.map(({ rule: { header, values, disablesOnMatch }, cell }) => {
      const matches = (value: string | undefined): boolean =>
        value === undefined ? isTrue(cell || '0', printable(header)) : isSame(cell, value);
      return values.some(matches) === disablesOnMatch;
    }),
  ];
  return marks.includes(true) || end > now;
}

function isTrue(cell: string, column: string): boolean {
  if (/^(-?1([.,]0+)?|true|t|yes|y)$/i.test(cell)) return true;
  if (/^(0([.,]0+)?|false|f|no|n)$/i.test(cell)) return false;
  throw new OperatorError(
    `${column} must be 1, 0, True or False. For other values, name those that let a user in with --disable-unless NAME=VALUE, or those that do not with --disable-if NAME=VALUE.`,
  );
}
