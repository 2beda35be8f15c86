// Finds the table of users in a file, and puts each cell under the column that it belongs to.
import type { Product } from '../hashes/foreign-hash.js';
import { readAligned } from './aligned.js';
import { layoutOf, type Column, type ColumnChoices, type Rule } from './columns.js';
import { decodeExport } from './decode.js';
import { readDelimited } from './delimited.js';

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
  readonly product: Product | undefined;
  /** What was assumed or left aside, for the operator to check. */
  readonly notes: readonly string[];
}

/** Where Management Studio and sqlcmd cut a value unless told otherwise. */
const PRINTED_LIMIT = 256;

/** One less, if it was cut after a space. PowerShell marks the place with dots. */
const seemsCut = (cell: string): boolean =>
  cell.length === PRINTED_LIMIT || cell.length === PRINTED_LIMIT - 1 || /(\.{3}|…)$/.test(cell);

export function readTable(bytes: Buffer, encoding: string | undefined, choices: ColumnChoices = {}): Table {
  const { text, note } = decodeExport(bytes, encoding);
  const lines = text.replace(/\r\n?/g, '\n').split('\n');
  const { headers, records, mayBeCut, notes } = readAligned(lines) ?? readDelimited(lines);
  const { positions, rules, unread, product } = layoutOf(headers, choices);
  const lastNeeded = Math.max(
    ...rules.map(({ position }) => position),
    ...Array.from(positions, ([column, position]) =>
      ['email', 'roles', 'lockoutEnd', 'algorithm'].includes(column) ? 0 : position,
    ),
  );

  function problemOf(cells: readonly string[]): string | undefined {
    const count = `It has ${cells.length} cells where the header has ${headers.length}.`;
    if (cells.length <= lastNeeded) return `${count} The line is cut off, or a value holds a line break.`;
    if (cells.slice(headers.length).some(Boolean))
      return `${count} Put quotes around a value that holds the separator.`;
    const cut = mayBeCut
      ? [...positions].find(([column, position]) => column !== 'password' && seemsCut(cells[position] ?? ''))
      : undefined;
    return (
      cut &&
      `Its ${headers[cut[1]] ?? ''} seems to be cut short, as SQL Server's tools do at ${PRINTED_LIMIT} characters. Save the results from the grid as CSV.`
    );
  }

  const rows = records.map(({ line, cells, problem }): TableRow => {
    const cellAt = (position: number): string => (cells[position] ?? '').replace(/^NULL$/, '');
    return {
      line,
      cells: Object.fromEntries(Array.from(positions, ([column, position]) => [column, cellAt(position)])),
      ruled: rules.map((rule) => ({ rule, cell: cellAt(rule.position) })),
      problem: problem ?? problemOf(cells),
    };
  });
  return {
    rows,
    product,
    notes: [note, ...notes, unread[0] && `These columns are not read: ${unread.join(', ')}.`].filter(
      (each) => each !== undefined,
    ),
  };
}
