import { nameIdOf } from '../claims/name-id.js';
import { releaseClaims } from '../claims/release.js';
import type { Candidate } from '../claims/rules.js';
import { qualifiedName, type Principal } from '../membership/principal.js';
import type { NameId } from '../tokens/assertion.js';
import type { RelyingParty } from './relying-party.js';
import type { Sts } from './scope.js';

/** What a relying party gets to know about a user. */
export interface Disclosure {
  readonly nameId: NameId;
  readonly claims: readonly Candidate[];
}

export function disclose(
  { vault }: Sts,
  user: Omit<Principal, 'authenticatedAt'>,
  party: RelyingParty,
): Disclosure {
  const nameId = nameIdOf(user, party, {
    subject: user.subject,
    realmKey: party.realmKey,
    pairwiseKey: () => vault.derivedKey('pairwise pseudonyms'),
    qualifier: user.method === 'federated' ? qualifiedName(user.provider, '') : '',
  });
  return { nameId, claims: releaseClaims(user, party) };
}
