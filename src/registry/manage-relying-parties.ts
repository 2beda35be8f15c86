import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { OperatorError } from '../base/errors/operator-error.js';
import { nearest, quote } from '../base/text/text.js';
import { DEFAULT_RELEASE } from '../claims/release.js';
import { storableClaimType, storableRole, storableText } from '../claims/storable.js';
import { change, type Admin } from '../store/change.js';
import type { Sql } from '../store/database.js';
import { endParty } from '../store/revocation/endings.js';
import {
  deleteApiKeys,
  deleteRelyingParty,
  insertApiKey,
  listRelyingParties,
  saveRelyingParty,
  type RelyingPartyRow,
} from '../store/tables/relying-parties.js';
import { longestMatch, realmKeyOf } from '../tokens/realms.js';
import { DEFAULT_POLICY, hashApiKey, policyOf, realmKeysOf, type Policy } from './relying-party.js';
import { onlyNamed } from './user-names.js';

const MAX_REALM_LENGTH = 1024;

export type PolicyEdits = { readonly [Name in keyof Policy]?: Policy[Name] | undefined };

export async function findRegistered(sql: Sql, realm: string): Promise<RelyingPartyRow | undefined> {
  return (await listRelyingParties(sql)).find((row) => realmKeysOf(row).includes(realmKeyOf(realm.trim())));
}

export async function getRelyingParty(sql: Sql, realm: string): Promise<RelyingPartyRow> {
  const row = await findRegistered(sql, realm);
  if (row) return row;
  const suggestion = nearest(
    realm,
    (await listRelyingParties(sql)).map((known) => known.realm),
  );
  const hint = suggestion ? `The nearest is ${quote(suggestion)}.` : 'Add it with "trustmint rp add".';
  throw new OperatorError(`There is no relying party ${quote(realm)}. ${hint}`);
}

export function storableRealm(given: string): string {
  const realm = storableText(given.trim(), 'The realm');
  if (/[\s\p{Cc}]/u.test(realm) || realmKeyOf(realm) === '' || realm.length > MAX_REALM_LENGTH) {
    throw new OperatorError(
      `The realm ${quote(realm)} must be a URL or a name such as urn:example:hr, without spaces.`,
    );
  }
  return realm;
}

export function addRelyingParty(admin: Admin, given: string, edits: PolicyEdits): Promise<void> {
  const realm = storableRealm(given);
  return change(admin, async ({ sql, audit }) => {
    const existing = await findRegistered(sql, realm);
    if (existing)
      throw new OperatorError(`${quote(existing.realm)} is already registered. Change it with "rp set".`);
    await saveRelyingParty(sql, realmKeyOf(realm), realm, await edited(sql, realm, DEFAULT_POLICY, edits));
    await audit('rp.add', { realm, detail: JSON.stringify(edits) });
  });
}

export function editRelyingParty(admin: Admin, realm: string, edits: PolicyEdits): Promise<void> {
  return change(admin, async ({ sql, audit }) => {
    const row = await getRelyingParty(sql, realm);
    const policy = await edited(sql, row.realm, policyOf(row), edits);
    await saveRelyingParty(sql, row.realmKey, row.realm, policy);
    await noteRemoved(
      sql,
      policyOf(row).identifiers.filter((each) => !policy.identifiers.includes(each)),
    );
    await audit('rp.set', { realm: row.realm, detail: JSON.stringify(edits) });
  });
}

/** Returns the realm that requests for the removed one now fall under, if there is one. */
export function removeRelyingParty(admin: Admin, given: string): Promise<string | undefined> {
  return change(admin, async (at) => {
    const { sql, audit } = at;
    const row = await getRelyingParty(sql, given);
    const { realm, realmKey } = row;
    if (realmKey !== realmKeyOf(given.trim()))
      throw new OperatorError(
        `${quote(given)} is only a further identifier of ${quote(realm)}. Remove that party, or change its list with "rp set --identifier".`,
      );
    await endParty(at, realm);
    await deleteRelyingParty(sql, realmKey);
    // Or whoever is next registered under the realm would inherit the right to act for users.
    await amendPolicies(sql, ({ delegators }) => ({
      delegators: delegators.filter((each) => realmKeyOf(each) !== realmKey),
    }));
    const [enclosing] = await noteRemoved(sql, [realm, ...policyOf(row).identifiers]);
    await audit('rp.remove', { realm });
    return enclosing;
  });
}

/** Tells each party that now encloses one of the realms, and gives that party's realm for each. */
async function noteRemoved(sql: Sql, realms: readonly string[]): Promise<(string | undefined)[]> {
  if (realms.length === 0) return [];
  const rows = await listRelyingParties(sql);
  const byLowerCaseKey = new Map(
    rows.flatMap((row) => realmKeysOf(row).map((key) => [key.toLowerCase(), row.realm])),
  );
  const enclosing = realms.map((realm) => longestMatch(byLowerCaseKey, realmKeyOf(realm).toLowerCase()));
  await amendPolicies(sql, ({ removedRealms }, row) => ({
    removedRealms: [
      ...new Set([...removedRealms, ...realms.filter((_, index) => enclosing[index] === row.realm)]),
    ],
  }));
  return enclosing;
}

export function withdrawServiceAccounts(sql: Sql, subjectPrefix: string): Promise<void> {
  return amendPolicies(sql, ({ serviceAccounts }) => ({
    serviceAccounts: serviceAccounts.filter(({ subject }) => !subject.startsWith(subjectPrefix)),
  }));
}

async function amendPolicies(
  sql: Sql,
  amend: (policy: Policy, row: RelyingPartyRow) => Partial<Policy>,
): Promise<void> {
  for (const row of await listRelyingParties(sql)) {
    const policy = policyOf(row);
    const amended = { ...policy, ...amend(policy, row) };
    if (!isDeepStrictEqual(amended, policy)) await saveRelyingParty(sql, row.realmKey, row.realm, amended);
  }
}

/** Earlier keys go on working unless `replace` is set, so that a service can change over without a gap. */
export function createApiKey(admin: Admin, realm: string, replace: boolean): Promise<string> {
  const apiKey = `tmk_${randomBytes(32).toString('base64url')}`;
  return change(admin, async ({ sql, now, audit }) => {
    const row = await getRelyingParty(sql, realm);
    if (replace) await deleteApiKeys(sql, row.realmKey, 'all');
    await insertApiKey(sql, row.realmKey, hashApiKey(apiKey), now);
    await audit('rp.key', { realm: row.realm, detail: replace ? 'replaces the earlier keys' : undefined });
    return apiKey;
  });
}

export function retireOldApiKeys(admin: Admin, realm: string): Promise<void> {
  return change(admin, async ({ sql, audit }) => {
    const row = await getRelyingParty(sql, realm);
    await deleteApiKeys(sql, row.realmKey, 'all but the newest');
    await audit('rp.key', { realm: row.realm, detail: 'ends all keys but the newest' });
  });
}

async function edited(sql: Sql, realm: string, current: Policy, edits: PolicyEdits): Promise<Policy> {
  const given = Object.entries<unknown>(edits).filter(([, value]) => value !== undefined);
  const policy: Policy = { ...current, ...Object.fromEntries(given) };
  if (policy.encrypt && !policy.encryptionCertificate) {
    throw new OperatorError(
      'A token can only be encrypted to a certificate. Give --encryption-cert FILE, or --no-encrypt.',
    );
  }
  const delegators = [];
  for (const given of edits.delegators ?? []) {
    const row = await getRelyingParty(sql, given);
    delegators.push(row.realmKey === realmKeyOf(given) ? given : row.realm);
  }
  // As in AD FS, claim rules release only what they issue.
  const dropsDefault =
    edits.issuanceRules &&
    !edits.release &&
    current.issuanceRules === null &&
    isDeepStrictEqual(current.release, DEFAULT_RELEASE);
  return {
    ...policy,
    ...(edits.delegators && { delegators }),
    ...(edits.identifiers && { identifiers: await freeIdentifiers(sql, realm, edits.identifiers) }),
    release: dropsDefault ? [] : [...new Set(policy.release.map(storableClaimType))],
    nameIdSource: storableClaimType(policy.nameIdSource),
    requiredRoles: policy.requiredRoles.map(storableRole),
    // Version 0.1 stored whole accounts here.
    serviceAccounts: policy.serviceAccounts.map(onlyNamed),
  };
}

async function freeIdentifiers(sql: Sql, realm: string, given: readonly string[]): Promise<string[]> {
  const byKey = new Map(given.map(storableRealm).map((identifier) => [realmKeyOf(identifier), identifier]));
  byKey.delete(realmKeyOf(realm));
  for (const identifier of byKey.values()) {
    const holder = await findRegistered(sql, identifier);
    if (holder && holder.realm !== realm)
      throw new OperatorError(
        `The identifier ${quote(identifier)} already belongs to ${quote(holder.realm)}.`,
      );
  }
  return [...byKey.values()];
}
