import { OperatorError } from '../../base/operator-error.js';
import type { MembershipAlgorithm } from '../../settings/providers.js';
import type { UserRow } from '../../store/users.js';
import { fromMembership, fromSelfDescribing } from '../hashes/foreign-hash.js';
import { checkNewPassword, newUserRow } from '../local/new-user.js';
import { hasSecondFactor, isBarred } from './state.js';
import type { TableRow } from './table.js';

export interface RowOptions {
  readonly hashAlgorithm: MembershipAlgorithm | undefined;
  readonly roleSeparator: string;
  readonly now: Date;
}

export interface ImportedUser {
  readonly line: number;
  readonly user: UserRow;
  readonly hasSecondFactor: boolean;
  /** Set where the old system kept it in clear text; it has yet to be hashed. */
  readonly clearPassword?: string | undefined;
}

export function userOfRow(row: TableRow, options: RowOptions): ImportedUser {
  const { line, cells, problem } = row;
  if (problem) throw new OperatorError(problem);
  if (!cells.name) throw new OperatorError('It has no user name.');
  const { hash, clearPassword } = passwordOf(cells, options.hashAlgorithm);
  const details = {
    name: cells.name,
    roles: (cells.roles ?? '')
      .split(options.roleSeparator)
      .map((role) => role.trim())
      .filter(Boolean),
    claims: cells.email ? [{ type: 'email', value: cells.email }] : [],
    disabled: isBarred(row, options.now),
  };
  return {
    line,
    user: newUserRow(details, hash, options.now),
    clearPassword,
    hasSecondFactor: hasSecondFactor(row),
  };
}

function passwordOf(
  cells: TableRow['cells'],
  algorithm: MembershipAlgorithm | undefined,
): { hash: string; clearPassword?: string } {
  const value = cells.hash || cells.password;
  if (!value) throw new OperatorError('It has no password. Leave such users out of the export.');
  if (/^#(NAME\?|VALUE!|REF!)$/.test(value))
    throw new OperatorError('Excel has taken the hash for a formula. Export the table again.');
  const format = cells.format?.toLowerCase().replace(/[.,]0+$/, '') || (cells.salt ? '1' : undefined);
  switch (format) {
    case undefined:
      return { hash: fromSelfDescribing(value) };
    case '0':
    case 'clear':
      checkNewPassword(value);
      return { hash: '', clearPassword: value };
    case '1':
    case 'hashed':
      return { hash: fromMembership(value, cells.salt ?? '', algorithm) };
    case '2':
    case 'encrypted':
      throw new OperatorError(
        "Its password is encrypted with the site's machineKey (PasswordFormat 2), and cannot be read.",
      );
    default:
      throw new OperatorError('PasswordFormat must be 0, 1 or 2.');
  }
}
