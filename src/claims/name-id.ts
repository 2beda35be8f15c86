import { createHmac } from 'node:crypto';
import { Refusal } from '../base/errors/refusal.js';
import { quote } from '../base/text/text.js';
import type { NameId } from '../tokens/assertion.js';
import { CLAIM_TYPES } from './claim-types.js';
import { allClaimsOf, type Profile } from './release.js';

export const PAIRWISE = 'pairwise';
/** As in AD FS, a token then has a NameID only if a claim rule issues one. */
export const NO_NAME_ID = 'none';

export const NAME_ID_FORMATS = {
  unspecified: 'urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified',
  email: 'urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress',
  windows: 'urn:oasis:names:tc:SAML:1.1:nameid-format:WindowsDomainQualifiedName',
  persistent: 'urn:oasis:names:tc:SAML:2.0:nameid-format:persistent',
} as const;

export interface NameIdPolicy {
  /** `pairwise`, `none`, or a claim type. */
  readonly nameIdSource: string;
  /** Null to follow from the source. */
  readonly nameIdFormat: string | null;
}

export interface NameIdInputs {
  readonly subject: string;
  readonly realmKey: string;
  readonly pairwiseKey: Buffer;
  /** Goes before a value that a partner has asserted, so that its user cannot take the NameID of ours. */
  readonly qualifier: string;
}

export function nameIdOf(
  profile: Profile,
  { nameIdSource, nameIdFormat }: NameIdPolicy,
  inputs: NameIdInputs,
): NameId | undefined {
  if (nameIdSource === NO_NAME_ID) return undefined;
  if (nameIdSource === CLAIM_TYPES.name)
    return { value: profile.name, format: nameIdFormat ?? NAME_ID_FORMATS.unspecified };
  if (nameIdSource === PAIRWISE) {
    const value = createHmac('sha256', inputs.pairwiseKey)
      .update(JSON.stringify([inputs.subject, inputs.realmKey]))
      .digest('hex');
    return { value, format: nameIdFormat ?? NAME_ID_FORMATS.persistent };
  }
  const [claim, second] = allClaimsOf(profile).filter(
    ({ type, value }) => type === nameIdSource && value.trim() !== '',
  );
  if (!claim || second) {
    throw new Refusal(
      'claim_unavailable',
      `The NameID is to be the claim ${quote(nameIdSource)}, of which the user must have exactly one.`,
    );
  }
  const isEmail = nameIdSource === CLAIM_TYPES.email && inputs.qualifier === '';
  return {
    value: inputs.qualifier + claim.value,
    format: nameIdFormat ?? NAME_ID_FORMATS[isEmail ? 'email' : 'unspecified'],
  };
}
