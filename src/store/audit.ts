import type { Sql } from './database.js';

export interface AuditEntry {
  readonly at: Date;
  readonly event: string;
  readonly caller?: string | undefined;
  readonly user?: string | undefined;
  readonly realm?: string | undefined;
  readonly address?: string | undefined;
  readonly requestId?: string | undefined;
  readonly tokenId?: string | undefined;
  readonly reason?: string | undefined;
  readonly detail?: string | undefined;
}

export async function insertAudit(sql: Sql, entries: readonly AuditEntry[]): Promise<void> {
  await sql.query(
    `insert into audit (at, event, caller, user_name, realm, address, request_id, token_id, reason, detail)
     select * from json_to_recordset($1) as entry(at timestamptz, event text, caller text, "user" text, realm text,
       address text, "requestId" text, "tokenId" text, reason text, detail text)`,
    [JSON.stringify(entries)],
  );
}

export interface AuditFilter {
  readonly event?: string | undefined;
  /** Matches the caller too, and ignores case. */
  readonly user?: string | undefined;
  readonly realm?: string | undefined;
  readonly address?: string | undefined;
  readonly requestId?: string | undefined;
  readonly tokenId?: string | undefined;
  readonly since?: Date | undefined;
  readonly until?: Date | undefined;
  readonly limit: number;
}

export type AuditRow = { readonly at: Date } & Readonly<
  Record<Exclude<keyof AuditEntry, 'at'>, string | null>
>;

/** Newest first. The event `user` matches `user.add` and its siblings. */
export function listAudit(sql: Sql, filter: AuditFilter): Promise<AuditRow[]> {
  const { event, user, realm, address, requestId, tokenId, since, until, limit } = filter;
  return sql.query(
    `select at, event, caller, user_name as "user", realm, address, request_id as "requestId", token_id as "tokenId",
       reason, detail
     from audit
     where at >= coalesce($1, '-infinity'::timestamptz) and at <= coalesce($2, 'infinity'::timestamptz)
       and ($3::text is null or $3 in (event, split_part(event, '.', 1)))
       and ($4::text is null or lower($4) in (lower(user_name), lower(caller)))
       and ($5::text is null or realm = $5) and ($6::text is null or address = $6)
       and ($7::text is null or request_id = $7) and ($8::text is null or token_id = $8)
     order by at desc, id desc limit $9`,
    [since, until, event, user, realm, address, requestId, tokenId, limit].map((value) => value ?? null),
  );
}
