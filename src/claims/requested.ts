import { Refusal } from '../base/refusal.js';
import { quote } from '../base/text.js';
import type { NameId } from '../tokens/assertion.js';
import { groupClaims, type Claim } from '../tokens/claim.js';
import { CLAIM_TYPES } from './claim-types.js';

export interface RequestedClaim {
  readonly type: string;
  readonly optional: boolean;
  readonly value: string | undefined;
}

/** A request can only insist on claims. What is released is the relying party's setting, and no request changes it. */
export function requireRequested(
  released: readonly Claim[],
  nameId: NameId,
  requested: readonly RequestedClaim[],
): void {
  if (requested.length === 0) return;
  // .NET makes that claim from the subject, which every token has.
  const valuesByType = groupClaims([...released, { type: CLAIM_TYPES.nameidentifier, value: nameId.value }]);
  for (const { type, optional, value } of requested) {
    if (optional) continue;
    const values = valuesByType.get(type);
    if (values && (value === undefined || values.includes(value))) continue;
    const withValue = value === undefined ? '' : ` with the value ${quote(value)}`;
    throw new Refusal(
      'claim_unavailable',
      `The required claim ${quote(type)}${withValue} cannot be released.`,
    );
  }
}
