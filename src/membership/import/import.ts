import { OperatorError } from '../../base/operator-error.js';
import { quote } from '../../base/text.js';
import type { MembershipAlgorithm } from '../../settings/providers.js';
import { change, type Admin } from '../../store/change.js';
import { findUsers, insertUsers, type UserRow } from '../../store/users.js';
import { hashPassword } from '../hashes/argon2.js';
import { readStoredHash } from '../hashes/stored-hash.js';
import type { ColumnChoices } from './columns.js';
import { userOfRow, type ImportedUser, type RowOptions } from './rows.js';
import { notesOnUnusedValues } from './state.js';
import { readTable, type TableRow } from './table.js';

const ROWS_PER_STATEMENT = 2000;
const HASHES_AT_ONCE = 64;

export interface ImportOptions extends ColumnChoices {
  readonly hashAlgorithm?: MembershipAlgorithm | undefined;
  readonly encoding?: string | undefined;
  readonly roleSeparator?: string | undefined;
  readonly dryRun?: boolean | undefined;
  readonly onProgress: (activity: string, done: number, total: number) => void;
}

export interface RowProblem {
  readonly line: number;
  readonly user: string;
  readonly problem: string;
}

export interface ImportReport {
  /** Zero after a dry run, and if there is any problem. */
  readonly imported: number;
  readonly users: number;
  readonly disabled: number;
  readonly hashes: Readonly<Record<string, number>>;
  readonly problems: readonly RowProblem[];
  readonly notes: readonly string[];
}

/** All or nothing. */
export async function importUsers(admin: Admin, file: Buffer, options: ImportOptions): Promise<ImportReport> {
  const { rows, notes } = readTable(file, options.encoding, options);
  if (rows.length === 0) throw new OperatorError('The file has a header and no users.');
  const found = [';', '|', ','].find((separator) =>
    rows.some(({ cells }) => cells.roles?.includes(separator)),
  );
  const roleSeparator = options.roleSeparator ?? found ?? ';';
  const { users, problems } = checkRows(rows, {
    hashAlgorithm: options.hashAlgorithm,
    roleSeparator,
    now: admin.clock(),
  });

  await inChunks(users, ROWS_PER_STATEMENT, 'Checked', options, async (chunk) => {
    const existing = await findUsers(
      admin.database,
      chunk.map(({ user }) => user.nameKey),
    );
    const taken = chunk.filter((_, index) => existing[index]);
    problems.push(
      ...taken.map(({ line, user }) => ({ line, user: user.name, problem: 'The user already exists.' })),
    );
  });
  const isToBeSaved = problems.length === 0 && !options.dryRun;
  if (isToBeSaved) await save(admin, await hashClearPasswords(users, options), options);
  const withSecondFactor = users.filter(({ hasSecondFactor }) => hasSecondFactor).length;
  return {
    imported: isToBeSaved ? users.length : 0,
    users: users.length,
    disabled: users.filter(({ user }) => user.disabled).length,
    hashes: countHashKinds(users),
    problems: problems.sort((a, b) => a.line - b.line),
    notes: [
      ...notes,
      ...notesOnUnusedValues(rows),
      ...(found && !options.roleSeparator
        ? [`Roles are split at "${found}". If that is wrong, give --role-separator.`]
        : []),
      ...(withSecondFactor > 0
        ? [
            `Users with a second factor are imported as disabled: ${withSecondFactor}. ` +
              'To let them in by password alone, give --ignore-column TwoFactorEnabled.',
          ]
        : []),
    ],
  };
}

function checkRows(
  rows: readonly TableRow[],
  options: RowOptions,
): { users: ImportedUser[]; problems: RowProblem[] } {
  const byNameKey = new Map<string, ImportedUser>();
  const problems: RowProblem[] = [];
  for (const row of rows) {
    try {
      const imported = userOfRow(row, options);
      const twin = byNameKey.get(imported.user.nameKey);
      if (twin)
        throw new OperatorError(`Line ${twin.line} has the same name. Export one application at a time.`);
      byNameKey.set(imported.user.nameKey, imported);
    } catch (error) {
      if (!(error instanceof OperatorError)) throw error;
      // Where the cells have slipped, the one under UserName may be a password.
      problems.push({
        line: row.line,
        user: row.problem ? '' : (row.cells.name ?? ''),
        problem: error.message,
      });
    }
  }
  return { users: [...byNameKey.values()], problems };
}

async function hashClearPasswords(
  users: readonly ImportedUser[],
  options: ImportOptions,
): Promise<UserRow[]> {
  const hashes = new Map<ImportedUser, string>();
  await inChunks(
    users.filter(({ clearPassword }) => clearPassword),
    HASHES_AT_ONCE,
    'Hashed',
    options,
    (chunk) =>
      Promise.all(chunk.map(async (each) => hashes.set(each, await hashPassword(each.clearPassword ?? '')))),
  );
  return users.map((each) => ({ ...each.user, passwordHash: hashes.get(each) ?? each.user.passwordHash }));
}

function save(admin: Admin, users: readonly UserRow[], options: ImportOptions): Promise<void> {
  return change(admin, async ({ sql, audit }) => {
    await inChunks(users, ROWS_PER_STATEMENT, 'Saved', options, async (chunk) => {
      const added = new Set(await insertUsers(sql, chunk));
      const taken = chunk.find(({ nameKey }) => !added.has(nameKey));
      if (taken)
        throw new OperatorError(`${quote(taken.name)} was added during the import. Nothing was imported.`);
    });
    await audit('user.import', { detail: `${users.length} users` });
  });
}

async function inChunks<T>(
  items: readonly T[],
  size: number,
  activity: string,
  { onProgress }: ImportOptions,
  work: (chunk: T[]) => Promise<unknown>,
): Promise<void> {
  for (let start = 0; start < items.length; start += size) {
    await work(items.slice(start, start + size));
    onProgress(activity, Math.min(start + size, items.length), items.length);
  }
}

function countHashKinds(users: readonly ImportedUser[]): Record<string, number> {
  const counts: Record<string, number> = {};
  for (const { user, clearPassword } of users) {
    const kind = clearPassword ? 'clear text' : readStoredHash(user.passwordHash).kind;
    counts[kind] = (counts[kind] ?? 0) + 1;
  }
  return counts;
}
