import { loadSettings } from '../../src/settings/load.js';
import { openDatabase } from '../../src/store/open.js';

/** Looks into a home's database, or alters it, behind Trustmint's back. */
export async function withDatabase(home, work) {
  const database = await openDatabase(await loadSettings({}, home.environment), 'command');
  return work(database).finally(() => database.close());
}

export const query = (home, text, params) => withDatabase(home, (database) => database.query(text, params));

/** Every row of every table, as text. */
export function dumpOf(home) {
  return withDatabase(home, async (database) => {
    const tables = await database.query(
      "select tablename from pg_tables where schemaname = 'public' order by 1",
    );
    const dump = {};
    for (const { tablename } of tables) {
      const rows = await database.query(`select to_jsonb(t)::text as row from ${tablename} t`);
      dump[tablename] = rows.map(({ row }) => row).sort();
    }
    return dump;
  });
}
