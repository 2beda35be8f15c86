import { randomUUID } from 'node:crypto';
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
  /** The authorities, in PEM, that alone are trusted for that URL. */
  readonly metadataCa: string | null;
  /** Sets its users' pairwise pseudonyms apart from those of an earlier partner of the same name. */
  readonly pseudonymSalt: string;
}

export function listPartners(sql: Sql): Promise<PartnerRow[]> {
  return sql.query(
    `select name, issuer, certificates, claim_types as "claimTypes", pseudonym_salt as "pseudonymSalt",
       acceptance_rules as "acceptanceRules", metadata_url as "metadataUrl", metadata_ca as "metadataCa"
     from partners order by name`,
  );
}

/** Also voids any fetch of its metadata that is under way, and makes the next one due. */
export async function savePartner(sql: Sql, partner: PartnerRow): Promise<void> {
  await sql.query(
    `insert into partners (name, issuer, certificates, claim_types, pseudonym_salt, acceptance_rules, metadata_url,
       metadata_ca, edition)
     values ($1, $2, $3, $4, $5, $6, $7, $8, $9)
     on conflict (name)
     do update set issuer = excluded.issuer, certificates = excluded.certificates, claim_types = excluded.claim_types,
       acceptance_rules = excluded.acceptance_rules, metadata_url = excluded.metadata_url, metadata_ca = excluded.metadata_ca,
       edition = excluded.edition, tried_at = null, last_good_fetch = partners.last_fetch,
       refreshed_at = case when excluded.metadata_url = partners.metadata_url then partners.refreshed_at end,
       failed_at = case when excluded.metadata_url = partners.metadata_url then partners.failed_at end,
       refresh_error = case when excluded.metadata_url = partners.metadata_url then partners.refresh_error end`,
    [
      partner.name,
      partner.issuer,
      JSON.stringify(partner.certificates),
      JSON.stringify(partner.claimTypes),
      partner.pseudonymSalt,
      partner.acceptanceRules,
      partner.metadataUrl,
      partner.metadataCa,
      randomUUID(),
    ],
  );
}

export async function deletePartner(sql: Sql, name: string): Promise<void> {
  await sql.query('delete from partners where name = $1', [name]);
}
