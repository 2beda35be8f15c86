// A transaction that lasted as long as a backup would hold the server's one session. So tables are read a few pages
// at a time, between requests, while a trigger notes what each place that changes held when the snapshot began.
import { randomBytes } from 'node:crypto';
import type { Sql, TableReader } from '../database.js';

const PAGES_AT_ONCE = 32;

export const newSnapshotName = (): string => `snapshot_${randomBytes(6).toString('hex')}`;

export const dropSnapshot = (name: string): string => `drop schema if exists ${name} cascade`;

/** What a server that was killed during a backup has left. */
export async function dropAllSnapshots(sql: Sql): Promise<void> {
  const left = await sql.query<{ name: string }>(
    "select nspname as name from pg_namespace where nspname ~ '^snapshot_[0-9a-f]{12}$'",
  );
  for (const { name } of left) await sql.script(dropSnapshot(name));
}

export async function beginSnapshot(sql: Sql, name: string, tables: readonly string[]): Promise<TableReader> {
  const watch = (table: string): string =>
    `create trigger ${name} after insert or update or delete on ${table} for each row execute function ${name}.note();
     insert into ${name}.sizes values ('${table}', pg_relation_size('${table}') / current_setting('block_size')::integer);`;
  // Only the first change to a place counts. Where that is a new row, the place held nothing.
  await sql.script(`
    create schema ${name};
    create table ${name}.sizes (source text, pages integer);
    create table ${name}.changed (source text collate "C", place tid, former text, primary key (source, place));
    create function ${name}.note() returns trigger language plpgsql as $$ begin
      if tg_op <> 'INSERT' then
        insert into ${name}.changed values (tg_table_name, old.ctid, to_json(old)) on conflict do nothing;
      end if;
      if tg_op <> 'DELETE' then
        insert into ${name}.changed values (tg_table_name, new.ctid, null) on conflict do nothing;
      end if;
      return null;
    end $$;
    ${tables.map(watch).join('\n')}`);

  return async function* (table) {
    const [size] = await sql.query<{ pages: number }>(`select pages from ${name}.sizes where source = $1`, [
      table,
    ]);
    for (let page = 0; page < (size?.pages ?? 0); page += PAGES_AT_ONCE) {
      const rows = await sql.query<{ json: string }>(
        `with changed as materialized (
           select place, former from ${name}.changed where source = $1 and place >= $2 and place < $3)
         select to_json(t)::text as json from ${table} t
         where ctid >= $2 and ctid < $3 and ctid not in (select place from changed)
         union all select former from changed where former is not null`,
        [table, `(${page},0)`, `(${page + PAGES_AT_ONCE},0)`],
      );
      if (rows.length > 0) yield rows.map(({ json }) => json);
    }
  };
}
