import { randomUUID, type X509Certificate } from 'node:crypto';
import { OperatorError } from '../base/errors/operator-error.js';
import { quote } from '../base/text/text.js';
import { CLAIM_TYPES } from '../claims/claim-types.js';
import { OWN_AUTHORITIES } from '../claims/rule-language/claim.js';
import { storableClaimType, storableText } from '../claims/storable.js';
import { LOCAL, partnerSubjectOf } from '../membership/principal.js';
import { SHORT_NAME } from '../settings/providers.js';
import { change, type Admin } from '../store/change.js';
import type { Sql } from '../store/database.js';
import { endContextsOfPartner, endPartner, findPartnerRemains } from '../store/revocation/endings.js';
import { deletePartner, listPartners, savePartner, type PartnerRow } from '../store/tables/partners.js';
import { withdrawServiceAccounts } from './manage-relying-parties.js';
import type { NameSources } from './registry.js';

export interface PartnerEdits {
  readonly issuer?: string | undefined;
  readonly certificates?: readonly X509Certificate[] | undefined;
  readonly metadataUrl?: string | null | undefined;
  /** Each of these two takes the other's place. */
  readonly claimTypes?: readonly string[] | undefined;
  readonly acceptanceRules?: string | null | undefined;
}

export async function getPartner(sql: Sql, name: string): Promise<PartnerRow> {
  const partner = (await listPartners(sql)).find((row) => row.name === name.toLowerCase());
  if (!partner) throw new OperatorError(`There is no issuer ${quote(name)}. See "trustmint issuer list".`);
  return partner;
}

export function addPartner(
  admin: Admin & NameSources,
  given: string,
  edits: PartnerEdits,
): Promise<PartnerRow> {
  const name = given.toLowerCase();
  if (!SHORT_NAME.test(name)) {
    throw new OperatorError(
      `The name ${quote(given)} must be a short word such as contoso. The URI goes after --issuer.`,
    );
  }
  if (name === LOCAL || admin.membership.directory.some((source) => source.name === name)) {
    throw new OperatorError(
      `${quote(name)} is the name of a membership provider, whose users the partner could then pass for.`,
    );
  }
  return save(admin, 'issuer.add', edits, async (sql) => {
    if ((await listPartners(sql)).some((row) => row.name === name)) {
      throw new OperatorError(`The issuer ${quote(name)} already exists. Change it with "issuer set".`);
    }
    // An earlier release left these behind when it removed a partner.
    await withdrawServiceAccounts(sql, partnerSubjectOf(name, ''));
    // The same issuer, back after its key was stolen, has the same users. Any other must not get their pseudonyms.
    const earlier = await findPartnerRemains(sql, name);
    const pseudonymSalt =
      earlier && earlier.issuer === edits.issuer?.trim() ? earlier.pseudonymSalt : randomUUID();
    return {
      name,
      issuer: '',
      certificates: [],
      claimTypes: [],
      acceptanceRules: null,
      metadataUrl: null,
      pseudonymSalt,
    };
  });
}

export function editPartner(
  admin: Admin & NameSources,
  name: string,
  edits: PartnerEdits,
): Promise<PartnerRow> {
  return save(admin, 'issuer.set', edits, (sql) => getPartner(sql, name));
}

export function removePartner(admin: Admin, given: string): Promise<void> {
  return change(admin, async (at) => {
    const { name, issuer, pseudonymSalt } = await getPartner(at.sql, given);
    await endPartner(at, name, partnerSubjectOf(name, ''), { issuer, pseudonymSalt });
    await withdrawServiceAccounts(at.sql, partnerSubjectOf(name, ''));
    await deletePartner(at.sql, name);
    await at.audit('issuer.remove', { detail: name });
  });
}

function beliefAfter(
  before: PartnerRow,
  { claimTypes, acceptanceRules }: PartnerEdits,
): Pick<PartnerRow, 'claimTypes' | 'acceptanceRules'> {
  if (typeof acceptanceRules === 'string') return { claimTypes: [], acceptanceRules };
  if (claimTypes) return { claimTypes: claimTypes.map(storableClaimType), acceptanceRules: null };
  return {
    claimTypes: before.claimTypes,
    acceptanceRules: acceptanceRules === null ? null : before.acceptanceRules,
  };
}

async function save(
  admin: Admin & NameSources,
  event: string,
  edits: PartnerEdits,
  current: (sql: Sql) => Promise<PartnerRow>,
): Promise<PartnerRow> {
  const ourName = (await admin.registry()).issuer;
  return change(admin, async (at) => {
    const { sql, audit } = at;
    const before = await current(sql);
    const partner = {
      name: before.name,
      issuer: storableText(edits.issuer ?? before.issuer, "The issuer's name").trim(),
      certificates: edits.certificates?.map(({ raw }) => raw.toString('base64')) ?? before.certificates,
      metadataUrl: edits.metadataUrl === undefined ? before.metadataUrl : edits.metadataUrl,
      ...beliefAfter(before, edits),
    };
    const isTaken = (await listPartners(sql)).some(
      ({ name, issuer }) => name !== partner.name && issuer === partner.issuer,
    );
    if (isTaken || partner.issuer === ourName) {
      throw new OperatorError(
        `${quote(partner.issuer)} is already the name of ${isTaken ? 'another issuer' : 'this service'}.`,
      );
    }
    if (OWN_AUTHORITIES.includes(partner.issuer))
      throw new OperatorError(`Claim rules would take the claims of ${quote(partner.issuer)} for our own.`);
    if (partner.claimTypes.includes(CLAIM_TYPES.name)) {
      throw new OperatorError(
        `A partner cannot assert the name claim: it is always "${partner.name}\\" and the token's subject.`,
      );
    }
    await savePartner(sql, { ...partner, pseudonymSalt: before.pseudonymSalt });
    await endContextsOfPartner(at, partner.name, partnerSubjectOf(partner.name, ''));
    const thumbprints = edits.certificates?.map(({ fingerprint256 }) => fingerprint256);
    await audit(event, { detail: JSON.stringify({ ...partner, certificates: thumbprints }) });
    return { ...before, ...partner };
  });
}
