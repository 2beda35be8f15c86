// Finds the table of users in a CSV file, however SQL Server Management Studio or Excel saved it.
import { CsvError, parse, type Options } from 'csv-parse/sync';
import { decodeText, sniffEncoding } from '../../base/encoding.js';
import { OperatorError } from '../../base/operator-error.js';

/** Each column that we read, by the headers that may name it, without case, spaces or punctuation. */
const COLUMNS = {
  name: ['username', 'login', 'loginname', 'user', 'name'],
  hash: ['passwordhash', 'hash'],
  password: ['password'],
  format: ['passwordformat'],
  salt: ['passwordsalt', 'salt'],
  email: ['email', 'emailaddress', 'mail'],
  roles: ['roles', 'role', 'rolenames'],
  approved: ['isapproved', 'isconfirmed'],
  lockedOut: ['islockedout'],
  disabled: ['disabled', 'isdisabled'],
  lockoutEnd: ['lockoutend', 'lockoutenddateutc'],
} as const;

export type Column = keyof typeof COLUMNS;

export interface TableRow {
  readonly line: number;
  /** A column that the file lacks is absent; NULL is empty. */
  readonly cells: Partial<Record<Column, string>>;
  /** What is wrong with the row's shape, if anything. */
  readonly problem: string | undefined;
}

export interface Table {
  readonly rows: readonly TableRow[];
  /** What was assumed or left aside, for the operator to check. */
  readonly notes: readonly string[];
}

const DELIMITERS = [',', ';', '\t', '|'];
const HEADER_WITHIN_LINES = 50;
const LENIENT: Options = { relax_column_count: true, relax_quotes: true, record_delimiter: '\n' };
/** What sqlcmd and Management Studio print around the rows. */
const DECORATION = /^(-{2,}[-\s]*|\(\d+ rows?(\(s\))? affected\)|Completion time: .*)$/i;

export function readTable(bytes: Buffer, encoding: string | undefined): Table {
  const { text, note } = decode(bytes, encoding);
  const lines = text.replace(/\r\n?/g, '\n').split('\n');
  const { index, delimiter, headers, positions } = findHeader(lines);
  const used = new Set(positions.values());
  const ignored = headers.filter((header, position) => header !== '' && !used.has(position));
  const lastNeeded = Math.max(
    ...Array.from(positions, ([column, position]) =>
      ['email', 'roles', 'lockoutEnd'].includes(column) ? 0 : position,
    ),
  );

  const rows: TableRow[] = [];
  for (const { line, record } of records(lines, index + 1, delimiter)) {
    const filled = record.filter((cell) => cell !== '');
    if (
      filled.every((cell) => DECORATION.test(cell)) ||
      record.every((cell, position) => cell === (headers[position] ?? ''))
    )
      continue;
    const fits =
      record.length > lastNeeded &&
      record.every((cell, position) => cell === '' || position < headers.length);
    const cells = Object.fromEntries(
      Array.from(positions, ([column, position]) => [column, (record[position] ?? '').replace(/^NULL$/, '')]),
    );
    const problem = `It has ${record.length} cells where the header has ${headers.length}. Put quotes around a value that holds the separator.`;
    rows.push({ line, cells, problem: fits ? undefined : problem });
  }
  return {
    rows,
    notes: [note, ignored[0] && `These columns are not read: ${ignored.join(', ')}.`].filter(
      (each) => each !== undefined,
    ),
  };
}

function decode(bytes: Buffer, encoding: string | undefined): { text: string; note?: string } {
  if (/^(504b0304|d0cf11e0)/.test(bytes.toString('hex', 0, 4)))
    throw new OperatorError('This is an Excel workbook. Save it as CSV.');
  const text = decodeText(bytes, encoding);
  if (text !== undefined) return { text };
  const legacy =
    encoding === undefined && !sniffEncoding(bytes) ? decodeText(bytes, 'windows-1252') : undefined;
  if (legacy === undefined)
    throw new OperatorError(
      `The file is not valid ${encoding ?? 'Unicode'} text, or that encoding is not known.`,
    );
  requireWestern(bytes);
  return {
    text: legacy,
    note: 'The file is not UTF-8, so it was read as Windows-1252. If names look wrong, give --encoding.',
  };
}

/** Western words have no long runs of accented letters; other code pages, and UTF-8 with a stray byte, show so. */
function requireWestern(bytes: Buffer): void {
  const raw = bytes.toString('latin1');
  const odd = /[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|[\xc2-\xc5][\xa0-\xbf]/.exec(raw);
  if (!odd) return;
  const line = raw.slice(0, odd.index).split(/\r\n?|\n/).length;
  throw new OperatorError(
    `The file is not UTF-8, and line ${line} does not look like Windows-1252. Name its code page, as in --encoding windows-1251.`,
  );
}

function findHeader(lines: readonly string[]): {
  index: number;
  delimiter: string;
  headers: string[];
  positions: Map<Column, number>;
} {
  for (const [index, line] of lines.slice(0, HEADER_WITHIN_LINES).entries()) {
    for (const delimiter of DELIMITERS) {
      const headers = line.split(delimiter).map((header) =>
        header
          .trim()
          .replace(/^"(.*)"$/, '$1')
          .trim(),
      );
      const positions = positionsOf(headers);
      if (positions.has('name') && (positions.has('hash') || positions.has('password'))) {
        requireDistinct(headers, positions);
        return { index, delimiter, headers, positions };
      }
    }
  }
  throw new OperatorError(
    'No header row names both UserName and Password or PasswordHash. In SQL Server Management Studio, turn on ' +
      '"Include column headers when copying or saving the results".',
  );
}

const plain = (header: string): string => header.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

function positionsOf(headers: readonly string[]): Map<Column, number> {
  const names = headers.map(plain);
  const positions = new Map<Column, number>();
  for (const [column, spellings] of Object.entries(COLUMNS)) {
    const spelling = spellings.find((candidate) => names.includes(candidate));
    if (spelling) positions.set(column as Column, names.indexOf(spelling));
  }
  return positions;
}

function requireDistinct(headers: readonly string[], positions: ReadonlyMap<Column, number>): void {
  for (const position of positions.values()) {
    const header = headers[position] ?? '';
    if (headers.filter((other) => plain(other) === plain(header)).length > 1)
      throw new OperatorError(`The column ${header} appears twice.`);
  }
}

function records(
  lines: readonly string[],
  start: number,
  delimiter: string,
): { line: number; record: string[] }[] {
  const found: { line: number; record: string[] }[] = [];
  let line = start + 1;
  const keep = (record: string[], { lines: end }: { lines: number }): null => {
    found.push({ line, record: record.map((cell) => cell.trim()) });
    line = start + end + 1;
    return null;
  };
  try {
    parse(lines.slice(start).join('\n'), {
      ...LENIENT,
      delimiter,
      ltrim: delimiter !== '\t',
      on_record: keep,
    });
  } catch (error) {
    // The library's message quotes the row, which may hold a password.
    if (error instanceof CsvError)
      throw new OperatorError(`Line ${line}: a quoted value does not end properly.`);
    throw error;
  }
  return found;
}
