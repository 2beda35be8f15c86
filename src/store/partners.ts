import type { Sql } from './database.js';

export interface PartnerRow {
  readonly name: string;
  readonly issuer: string;
  /** DER, in base64. */
  readonly certificates: readonly string[];
  readonly claimTypes: readonly string[];
}

export function listPartners(sql: Sql): Promise<PartnerRow[]> {
  return sql.query(
    'select name, issuer, certificates, claim_types as "claimTypes" from partners order by name',
  );
}

export async function savePartner(sql: Sql, partner: PartnerRow): Promise<void> {
  await sql.query(
    `insert into partners (name, issuer, certificates, claim_types) values ($1, $2, $3, $4) on conflict (name)
     do update set issuer = excluded.issuer, certificates = excluded.certificates, claim_types = excluded.claim_types`,
    [partner.name, partner.issuer, JSON.stringify(partner.certificates), JSON.stringify(partner.claimTypes)],
  );
}

export async function deletePartner(sql: Sql, name: string): Promise<void> {
  await sql.query('delete from partners where name = $1', [name]);
}
