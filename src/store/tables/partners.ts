import type { Sql } from '../database.js';

export interface PartnerRow {
  readonly name: string;
  readonly issuer: string;
  /** DER, in base64. */
  readonly certificates: readonly string[];
  readonly claimTypes: readonly string[];
  /** In AD FS's claim rule language. They take the place of `claimTypes`. */
  readonly acceptanceRules: string | null;
  readonly metadataUrl: string | null;
  /** Sets its users' pairwise pseudonyms apart from those of an earlier partner of the same name. */
  readonly pseudonymSalt: string;
}

export function listPartners(sql: Sql): Promise<PartnerRow[]> {
  return sql.query(
    `select name, issuer, certificates, claim_types as "claimTypes", pseudonym_salt as "pseudonymSalt",
       acceptance_rules as "acceptanceRules", metadata_url as "metadataUrl"
     from partners order by name`,
  );
}

export async function savePartner(sql: Sql, partner: PartnerRow): Promise<void> {
  await sql.query(
    `insert into partners (name, issuer, certificates, claim_types, pseudonym_salt, acceptance_rules, metadata_url)
     values ($1, $2, $3, $4, $5, $6, $7)
     on conflict (name)
     do update set issuer = excluded.issuer, certificates = excluded.certificates, claim_types = excluded.claim_types,
       acceptance_rules = excluded.acceptance_rules, metadata_url = excluded.metadata_url`,
    [
      partner.name,
      partner.issuer,
      JSON.stringify(partner.certificates),
      JSON.stringify(partner.claimTypes),
      partner.pseudonymSalt,
      partner.acceptanceRules,
      partner.metadataUrl,
    ],
  );
}

export async function deletePartner(sql: Sql, name: string): Promise<void> {
  await sql.query('delete from partners where name = $1', [name]);
}
