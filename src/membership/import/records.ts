// What a file's table is split into, whichever way it was written.

export interface TextRecord {
  readonly line: number;
  readonly cells: readonly string[];
  /** Why the line could not be split into cells. */
  readonly problem?: string;
  /** The positions of the values that fill a column of fixed width. */
  readonly filled?: readonly number[];
}

export interface Records {
  readonly headers: readonly string[];
  readonly records: readonly TextRecord[];
  /** Whether SQL Server's tools may have printed it, which cut long values short. */
  readonly mayBeCut: boolean;
  /** Whether it is printed in columns, where an empty last value leaves no trace. */
  readonly isAligned: boolean;
  readonly notes: readonly string[];
}

/** "(3 rows affected)", in any language. */
export const ROW_COUNT = /^[(（](?=.* )[\p{L}\p{M} ():'’]{0,40}(\d+)[\p{L}\p{M} ()'’.]{0,40}[)）]$/u;

const MESSAGES = [
  ROW_COUNT,
  // "Completion time", in any language.
  /^[\p{L}\p{M} '’]{2,40}\s?[:：] ?\d{4}-\d\d-\d\dT[\d:.+-]+Z?$/u,
  /^(Completion time: |Changed database context to |Warning: Null value is eliminated )/i,
  /^\d+ rows? in set\b/,
];

/** What sqlcmd, Management Studio, psql and mysql print around the rows. */
export const isToolMessage = (text: string): boolean => MESSAGES.some((message) => message.test(text));
