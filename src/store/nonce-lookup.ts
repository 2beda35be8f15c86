import type { Sql } from './database.js';

/** Only looks: the nonce is not used up. */
export async function isNonceClaimed(sql: Sql, hash: string): Promise<boolean> {
  return (await sql.query('select 1 from nonces where hash = $1', [hash])).length > 0;
}
