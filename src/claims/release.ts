import { Refusal } from '../base/refusal.js';
import { foldName } from '../base/text.js';
import type { NameId } from '../tokens/assertion.js';
import type { Claim } from '../tokens/claim.js';
import { CLAIM_TYPES } from './claim-types.js';

/** All that is known of a user. */
export interface Profile {
  readonly name: string;
  readonly roles: readonly string[];
  readonly claims: readonly Claim[];
}

export interface ClaimPolicy {
  readonly release: readonly string[];
  readonly requiredRoles: readonly string[];
}

export const DEFAULT_RELEASE: readonly string[] = [CLAIM_TYPES.name, CLAIM_TYPES.email, CLAIM_TYPES.role];

export function requireAccess(profile: Profile, { requiredRoles }: ClaimPolicy): void {
  if (requiredRoles.length === 0) return;
  const wanted = new Set(requiredRoles.map(foldName));
  if (profile.roles.some((role) => wanted.has(foldName(role)))) return;
  throw new Refusal(
    'access_denied',
    undefined,
    `One of these roles is required: ${requiredRoles.join(', ')}.`,
  );
}

export function releaseClaims(profile: Profile, policy: ClaimPolicy): Claim[] {
  const all = [
    { type: CLAIM_TYPES.name, value: profile.name },
    ...profile.roles.map((value) => ({ type: CLAIM_TYPES.role, value })),
    ...profile.claims,
  ];
  return all.filter(({ type }) => policy.release.includes(type));
}

export function releasableTypes(policy: ClaimPolicy): readonly string[] {
  return policy.release;
}

export function nameIdOf(profile: Profile): NameId {
  return { value: profile.name, format: 'urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified' };
}
