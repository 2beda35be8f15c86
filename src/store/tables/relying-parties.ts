import type { Sql } from '../database.js';

export interface RelyingPartyRow {
  /** The realm in the form that is compared. */
  readonly realmKey: string;
  readonly realm: string;
  readonly policy: object;
  readonly apiKeyHashes: readonly string[];
}

export function listRelyingParties(sql: Sql): Promise<RelyingPartyRow[]> {
  return sql.query(
    `select realm_key as "realmKey", realm, policy,
       coalesce(json_agg(hash) filter (where hash is not null), '[]') as "apiKeyHashes"
     from relying_parties left join api_keys using (realm_key) group by realm_key order by realm_key`,
  );
}

export async function saveRelyingParty(
  sql: Sql,
  realmKey: string,
  realm: string,
  policy: object,
): Promise<void> {
  await sql.query(
    `insert into relying_parties (realm_key, realm, policy) values ($1, $2, $3)
     on conflict (realm_key) do update set policy = excluded.policy`,
    [realmKey, realm, JSON.stringify(policy)],
  );
}

export async function deleteRelyingParty(sql: Sql, realmKey: string): Promise<void> {
  await sql.query('delete from relying_parties where realm_key = $1', [realmKey]);
}

/** It is dated after the party's other keys, whatever the clock says: the date decides which one is the newest. */
export async function insertApiKey(sql: Sql, realmKey: string, hash: string, now: Date): Promise<void> {
  await sql.query(
    `insert into api_keys (hash, realm_key, created_at)
     select $1, $2, greatest($3, max(created_at) + interval '1 ms') from api_keys where realm_key = $2`,
    [hash, realmKey, now],
  );
}

export async function deleteApiKeys(
  sql: Sql,
  realmKey: string,
  which: 'all' | 'all but the newest',
): Promise<void> {
  await sql.query(
    `delete from api_keys where hash in
       (select hash from api_keys where realm_key = $1 order by created_at desc offset $2)`,
    [realmKey, which === 'all' ? 0 : 1],
  );
}

/** No administrative change commits until the transaction ends, so that parties and partners are read as one state. */
export async function holdChanges(sql: Sql): Promise<void> {
  await sql.query('select revision from state for share');
}
