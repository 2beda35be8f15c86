import type { Claim } from '../tokens/claim.js';
import { CLAIM_TYPES, isAttributeType } from './claim-types.js';
import type { RuleClaim } from './rule-language/claim.js';
import { ruleSetOf } from './rule-language/rule-set.js';
import { applyRules, typeMadeBy, type Candidate, type Rule } from './rules.js';

/** What AD FS would know of a user of Active Directory, whatever the provider's `claims` say. */
export interface WindowsLogon {
  readonly claims: readonly Claim[];
  /** The types that could not be read, each with the cause. */
  readonly unknown: ReadonlyMap<string, string>;
}

/** All that is known of a user. */
export interface Profile {
  readonly name: string;
  readonly roles: readonly string[];
  readonly claims: readonly Claim[];
  /** Of these claims, for claim rules: AD AUTHORITY, or a partner's own name for itself. */
  readonly issuer?: string | undefined;
  /** What a partner's acceptance rules have issued. Claim rules see these in the place of the rest. */
  readonly accepted?: readonly RuleClaim[] | undefined;
  readonly logon?: WindowsLogon | undefined;
}

export interface ClaimPolicy {
  readonly release: readonly string[];
  readonly rules: readonly Rule[];
  /** In AD FS's claim rule language. A party has these or `rules`. */
  readonly issuanceRules: string | null;
}

export const DEFAULT_RELEASE: readonly string[] = [CLAIM_TYPES.name, CLAIM_TYPES.email, CLAIM_TYPES.role];

export function allClaimsOf(profile: Profile): Claim[] {
  const roles = profile.roles.map((value) => ({ type: CLAIM_TYPES.role, value }));
  return [{ type: CLAIM_TYPES.name, value: profile.name }, ...roles, ...profile.claims];
}

/** Each claim says what released it. */
export function releaseClaims(profile: Profile, { release, rules }: ClaimPolicy): Candidate[] {
  const candidates = allClaimsOf(profile).map(({ type, value }) => ({
    type,
    value,
    origin: release.includes(type) ? 'release' : undefined,
  }));
  const released = applyRules(candidates, rules, profile.roles).filter(({ origin }) => origin !== undefined);
  // Only rules can make the same claim twice.
  return rules.length === 0
    ? released
    : [...new Map(released.map((claim) => [`${claim.type} ${claim.value}`, claim])).values()];
}

export function releasableTypes({ release, rules, issuanceRules }: ClaimPolicy): readonly string[] {
  const issued =
    issuanceRules === null ? [] : [...ruleSetOf(issuanceRules).typesIssued].filter(isAttributeType);
  return [...release, ...rules.flatMap((rule) => typeMadeBy(rule) ?? []), ...issued];
}
