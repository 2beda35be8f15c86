// Finds the table of users in a CSV file, however SQL Server Management Studio or Excel saved it.
import { CsvError, parse, type Options } from 'csv-parse/sync';
import { decodeText, sniffEncoding } from '../../base/encoding.js';
import { OperatorError } from '../../base/operator-error.js';
import { isHeaderRow, layoutOf, type Column, type ColumnChoices, type Rule } from './columns.js';

export interface TableRow {
  readonly line: number;
  /** A column that the file lacks is absent; NULL is empty. */
  readonly cells: Partial<Record<Column, string>>;
  /** The cells that the operator has given a rule for. */
  readonly ruled: readonly { readonly rule: Rule; readonly cell: string }[];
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

export function readTable(bytes: Buffer, encoding: string | undefined, choices: ColumnChoices = {}): Table {
  const { text, note } = decode(bytes, encoding);
  const lines = text.replace(/\r\n?/g, '\n').split('\n');
  const { index, delimiter, headers } = findHeader(lines);
  const { positions, rules, unread } = layoutOf(headers, choices);
  const lastNeeded = Math.max(
    ...rules.map(({ position }) => position),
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
    const cellAt = (position: number): string => (record[position] ?? '').replace(/^NULL$/, '');
    const cells = Object.fromEntries(
      Array.from(positions, ([column, position]) => [column, cellAt(position)]),
    );
    const ruled = rules.map((rule) => ({ rule, cell: cellAt(rule.position) }));
    const problem = `It has ${record.length} cells where the header has ${headers.length}. Put quotes around a value that holds the separator.`;
    rows.push({ line, cells, ruled, problem: fits ? undefined : problem });
  }
  return {
    rows,
    notes: [note, unread[0] && `These columns are not read: ${unread.join(', ')}.`].filter(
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

function findHeader(lines: readonly string[]): { index: number; delimiter: string; headers: string[] } {
  for (const [index, line] of lines.slice(0, HEADER_WITHIN_LINES).entries()) {
    for (const delimiter of DELIMITERS) {
      const headers = line.split(delimiter).map((header) =>
        header
          .trim()
          .replace(/^"(.*)"$/, '$1')
          .trim(),
      );
      if (isHeaderRow(headers)) return { index, delimiter, headers };
    }
  }
  throw new OperatorError(
    'No header row names both UserName and Password or PasswordHash. In SQL Server Management Studio, turn on ' +
      '"Include column headers when copying or saving the results".',
  );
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
