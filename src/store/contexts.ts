import type { Sql } from './database.js';

export interface ContextRow<Holder> {
  readonly id: string;
  readonly subject: string | null;
  readonly holder: Holder;
  readonly sealedKey: string;
  readonly expiresAt: Date;
}

export async function insertContext(sql: Sql, row: ContextRow<object>): Promise<void> {
  await sql.query(
    'insert into security_contexts (id, subject, holder, sealed_key, expires_at) values ($1, $2, $3, $4, $5)',
    [row.id, row.subject, JSON.stringify(row.holder), row.sealedKey, row.expiresAt],
  );
}

export async function findContext<Holder>(
  sql: Sql,
  id: string,
  now: Date,
): Promise<ContextRow<Holder> | undefined> {
  const [row] = await sql.query<ContextRow<Holder>>(
    `select id, subject, holder, sealed_key as "sealedKey", expires_at as "expiresAt"
     from security_contexts where id = $1 and expires_at > $2`,
    [id, now],
  );
  return row;
}

export async function deleteContext(sql: Sql, id: string): Promise<void> {
  await sql.query('delete from security_contexts where id = $1', [id]);
}

export async function deleteContextsOf(sql: Sql, subject: string): Promise<void> {
  await sql.query('delete from security_contexts where subject = $1', [subject]);
}

export async function deleteContextsUnder(sql: Sql, subjectPrefix: string): Promise<void> {
  await sql.query('delete from security_contexts where starts_with(subject, $1)', [subjectPrefix]);
}
