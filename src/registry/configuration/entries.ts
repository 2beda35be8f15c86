// What is stored, as entries of the file.
import { isDeepStrictEqual } from 'node:util';
import { DAY, HOUR, MINUTE, SECOND } from '../../base/time.js';
import { shortNameOf } from '../../claims/claim-types.js';
import { NAME_ID_FORMATS } from '../../claims/name-id.js';
import type { Rule } from '../../claims/rules.js';
import type { Sql } from '../../store/database.js';
import { listPartners, type PartnerRow } from '../../store/tables/partners.js';
import { listRelyingParties, type RelyingPartyRow } from '../../store/tables/relying-parties.js';
import { DEFAULT_POLICY, policyOf, type Policy } from '../relying-party.js';
import type { Configuration, PartnerEntry, PartyEntry } from './document.js';

export interface Stored {
  readonly parties: readonly RelyingPartyRow[];
  readonly partners: readonly PartnerRow[];
}

/** An entry with its defaults written out. A field that has no value is undefined. */
export type FullEntry = Readonly<Record<string, string | boolean | readonly (string | object)[] | undefined>>;

/** By code unit, since each database has a collation of its own. */
const sorted = <Row>(rows: readonly Row[], keyOf: (row: Row) => string): Row[] =>
  [...rows].sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1));

export async function readStored(sql: Sql): Promise<Stored> {
  return {
    parties: sorted(await listRelyingParties(sql), (row) => row.realmKey),
    partners: sorted(await listPartners(sql), (row) => row.name),
  };
}

export function exactDuration(milliseconds: number): string {
  let [text, rest] = ['', milliseconds];
  for (const [symbol, size] of Object.entries({ d: DAY, h: HOUR, m: MINUTE, s: SECOND, ms: 1 })) {
    if (rest >= size) text += `${Math.floor(rest / size)}${symbol}`;
    rest %= size;
  }
  return text || '0s';
}

const pemOf = (base64: string): string =>
  `-----BEGIN CERTIFICATE-----\n${base64.replace(/.{1,64}/g, '$&\n')}-----END CERTIFICATE-----\n`;

/** With its members in a fixed order, which the database does not keep. */
function ruleEntryOf(rule: Rule): object {
  if ('pass' in rule) return { pass: shortNameOf(rule.pass) };
  if ('rename' in rule) return { rename: shortNameOf(rule.rename), to: shortNameOf(rule.to) };
  if ('add' in rule)
    return {
      add: shortNameOf(rule.add),
      value: rule.value,
      ...(rule.ifRole !== undefined && { ifRole: rule.ifRole }),
    };
  if ('filter' in rule)
    return {
      filter: shortNameOf(rule.filter),
      ...(rule.keep && { keep: rule.keep }),
      ...(rule.drop && { drop: rule.drop }),
    };
  // A mapping would lose a repeated key, and the order of numeric ones.
  const mapping = Object.fromEntries(rule.values);
  const isExact = isDeepStrictEqual(Object.entries(mapping), rule.values) && !('<<' in mapping);
  return {
    map: shortNameOf(rule.map),
    values: isExact ? mapping : rule.values,
    ...(rule.to !== undefined && { to: shortNameOf(rule.to) }),
  };
}

/** As in AD FS, claim rules release only what they issue. */
export const defaultsBeside = (issuanceRules: string | null | undefined): Policy =>
  typeof issuanceRules === 'string' ? { ...DEFAULT_POLICY, release: [] } : DEFAULT_POLICY;

export function fullPartyEntry(policy: Policy): FullEntry {
  const named = Object.entries(NAME_ID_FORMATS).find(([, uri]) => uri === policy.nameIdFormat);
  return {
    identifiers: policy.identifiers,
    enabled: policy.enabled,
    lifetime: exactDuration(policy.lifetime),
    backdate: exactDuration(policy.backdate),
    format: policy.format,
    nameId: shortNameOf(policy.nameIdSource),
    nameIdFormat: named?.[0] ?? policy.nameIdFormat ?? undefined,
    release: policy.release.map(shortNameOf),
    requiredRoles: policy.requiredRoles,
    authorizationRules: policy.authorizationRules ?? undefined,
    rules: policy.issuanceRules ?? policy.rules.map(ruleEntryOf),
    encryptionCertificate: policy.encryptionCertificate ? pemOf(policy.encryptionCertificate) : undefined,
    encrypt: policy.encrypt,
    cipher: policy.cipher,
    bareEncryptedData: policy.bareEncryptedData,
    signaturePrefix: policy.signaturePrefix,
    allowDelegation: policy.delegators,
    delegationRules: policy.delegationRules ?? undefined,
    impersonationRules: policy.impersonationRules ?? undefined,
    serviceAccounts: policy.serviceAccounts.map(({ name }) => name),
    validateCredentials: policy.validateCredentials,
    allowImpersonation: policy.allowImpersonation,
    allowUnprovenKey: policy.allowUnprovenKey,
  };
}

export function partyEntryOf(realm: string, policy: Policy): PartyEntry {
  const defaults = fullPartyEntry(defaultsBeside(policy.issuanceRules));
  const own = Object.entries(fullPartyEntry(policy)).filter(
    ([name, value]) => !isDeepStrictEqual(value, defaults[name]),
  );
  return { realm, ...Object.fromEntries(own) };
}

export function partnerEntryOf(partner: PartnerRow): PartnerEntry {
  return {
    name: partner.name,
    issuer: partner.issuer,
    ...(partner.metadataUrl !== null && { metadataUrl: partner.metadataUrl }),
    ...(partner.metadataCa !== null && { metadataCa: partner.metadataCa }),
    certificates: partner.certificates.map(pemOf),
    ...(partner.claimTypes[0] && { claimTypes: partner.claimTypes.map(shortNameOf) }),
    ...(partner.acceptanceRules !== null && { rules: partner.acceptanceRules }),
  };
}

export const configurationOf = ({ parties, partners }: Stored): Configuration => ({
  relyingParties: parties.map((row) => partyEntryOf(row.realm, policyOf(row))),
  partners: partners.map(partnerEntryOf),
});
