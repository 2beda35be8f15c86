// What the removal of a relying party, an identifier or a partner means for the parties that stay.
import { isDeepStrictEqual } from 'node:util';
import { partnerSubjectOf } from '../membership/principal.js';
import type { Sql } from '../store/database.js';
import {
  listRelyingParties,
  saveRelyingParty,
  type RelyingPartyRow,
} from '../store/tables/relying-parties.js';
import { longestMatch, realmKeyOf } from '../tokens/realms.js';
import { policyOf, realmKeysOf, type Policy } from './relying-party.js';

export type Amendment = (policy: Policy, realm: string) => Partial<Policy>;

/** Or whoever is next registered under such a realm would inherit the right to act for users. */
export const withoutDelegators =
  (realmKeys: ReadonlySet<string>): Amendment =>
  ({ delegators }) => ({ delegators: delegators.filter((each) => !realmKeys.has(realmKeyOf(each))) });

export function withoutAccountsOf(partners: readonly string[]): Amendment {
  const prefixes = partners.map((name) => partnerSubjectOf(name, ''));
  return ({ serviceAccounts }) => ({
    serviceAccounts: serviceAccounts.filter(
      ({ subject }) => !prefixes.some((each) => subject.startsWith(each)),
    ),
  });
}

/** For each removed realm that now falls under one of `rows`, the realm of that one. */
export function enclosersOf(
  rows: readonly RelyingPartyRow[],
  removed: readonly string[],
): Map<string, string> {
  const byLowerCaseKey = new Map(
    rows.flatMap((row) => realmKeysOf(row).map((key) => [key.toLowerCase(), row.realm])),
  );
  return new Map(
    removed.flatMap((realm) => {
      const enclosing = longestMatch(byLowerCaseKey, realmKeyOf(realm).toLowerCase());
      return enclosing === undefined ? [] : [[realm, enclosing]];
    }),
  );
}

export function withRemovedRealms(enclosers: ReadonlyMap<string, string>): Amendment {
  const below = new Map<string, string[]>();
  for (const [realm, enclosing] of enclosers)
    if (!below.get(enclosing)?.push(realm)) below.set(enclosing, [realm]);
  return ({ removedRealms }, realm) => ({
    removedRealms: [...new Set([...removedRealms, ...(below.get(realm) ?? [])])],
  });
}

export function amended(row: RelyingPartyRow, amendments: readonly Amendment[]): Policy {
  return amendments.reduce((policy, amend) => ({ ...policy, ...amend(policy, row.realm) }), policyOf(row));
}

export async function amendPolicies(sql: Sql, ...amendments: Amendment[]): Promise<void> {
  for (const row of await listRelyingParties(sql)) {
    const policy = amended(row, amendments);
    if (!isDeepStrictEqual(policy, policyOf(row)))
      await saveRelyingParty(sql, row.realmKey, row.realm, policy);
  }
}
