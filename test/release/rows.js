import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { withDatabase } from '../support/database.js';

/** Each database writes a time in its own zone. */
const inUtc = (_, value) =>
  typeof value === 'string' && /^\d{4}-\d\d-\d\dT[\d:.]+[+-]\d\d:\d\d$/.test(value)
    ? new Date(value).toISOString()
    : value;

/** The rows of each table in a backup. */
export function rowsInBackup(file) {
  const tables = {};
  for (const line of gunzipSync(readFileSync(file)).toString().trimEnd().split('\n')) {
    const { table, rows } = JSON.parse(line, inUtc);
    if (table) (tables[table] ??= []).push(...rows);
  }
  return tables;
}

/** Those of the rows that a home's database lacks, or has with another value in any of their columns. */
export function rowsLostFrom(home, tables) {
  return withDatabase(home, async (database) => {
    const lost = [];
    for (const [table, rows] of Object.entries(tables)) {
      // The revision only tells nodes to reload, so a migration may raise it.
      const columns = Object.keys(rows[0]).filter((column) => `${table}.${column}` !== 'state.revision');
      const textOf = (row) => JSON.stringify(columns.map((column) => row[column]));
      const found = await database.query(
        `select to_json(t)::text as json from (select "${columns.join('", "')}" from ${table}) t`,
      );
      const present = new Set(found.map(({ json }) => textOf(JSON.parse(json, inUtc))));
      lost.push(...rows.filter((row) => !present.has(textOf(row))).map((row) => ({ table, row })));
    }
    return lost;
  });
}
