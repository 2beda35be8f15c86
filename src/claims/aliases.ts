import type { Claim } from '../tokens/claim.js';
import { CLAIM_TYPES } from './claim-types.js';
import type { RequestedClaim } from './requested.js';

const WSO2 = 'http://wso2.org/claims';

/** Other products' names for the usual claim types. Their services look for nothing else. */
const ALIASES = new Map<string, string>([
  [`${WSO2}/username`, CLAIM_TYPES.name],
  [`${WSO2}/emailaddress`, CLAIM_TYPES.email],
  [`${WSO2}/givenname`, CLAIM_TYPES.givenname],
  [`${WSO2}/lastname`, CLAIM_TYPES.surname],
  [`${WSO2}/role`, CLAIM_TYPES.role],
  // Apache CXF's.
  ['http://schemas.xmlsoap.org/ws/2005/05/identity/claims/role', CLAIM_TYPES.role],
]);

export function aliasesAmong(requested: readonly RequestedClaim[]): string[] {
  return [...new Set(requested.map(({ type }) => type))].filter((type) => ALIASES.has(type));
}

/**
 * Repeats released claims under the aliases that were asked for, so a request learns nothing more by them.
 * A type that the party's own settings release is left to those.
 */
export function withAliases(
  released: readonly Claim[],
  aliases: readonly string[],
  releasable: readonly string[],
): readonly Claim[] {
  const repeated = aliases
    .filter((alias) => !releasable.includes(alias))
    .flatMap((alias) =>
      released.filter(({ type }) => type === ALIASES.get(alias)).map(({ value }) => ({ type: alias, value })),
    );
  return [...released, ...repeated];
}
