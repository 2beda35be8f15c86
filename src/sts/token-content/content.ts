import { after } from '../../base/time.js';
import { withAliases } from '../../claims/aliases.js';
import { releasableTypes } from '../../claims/release.js';
import { requireRequested } from '../../claims/requested.js';
import type { Principal } from '../../membership/principal.js';
import { audiencesFor, type RelyingParty } from '../../registry/relying-party.js';
import type { RequestContext } from '../../request-context.js';
import type { TokenContent } from '../../tokens/assertion.js';
import { newTokenId } from '../../tokens/token-id.js';
import type { TokenRequest } from '../token-request.js';
import { disclose } from './disclosure.js';
import { expiryFor } from './lifetime.js';
import type { ProofKey } from './proof-key.js';
import { withinProxyRestriction } from './proxy-restriction.js';

export async function contentFor(
  context: RequestContext,
  user: Principal,
  party: RelyingParty,
  request: Omit<TokenRequest, 'key'>,
  proof: ProofKey,
): Promise<TokenContent> {
  const { call, registry } = context;
  const { nameId, claims: released, methodUri } = await disclose(context, user, party);
  const claims = request.aliases[0]
    ? withAliases(released, request.aliases, releasableTypes(party))
    : released;
  requireRequested(
    claims,
    { nameId, method: user.method, authenticatedAt: user.authenticatedAt },
    request.claims,
  );
  return {
    id: newTokenId(call.now),
    issuer: registry.issuer,
    issuedAt: call.now,
    notBefore: after(call.now, -party.backdate),
    expiresAt: expiryFor(context, party, request.lifetime, user.sessionEnd),
    ...withinProxyRestriction(
      user,
      request.format ?? party.format,
      audiencesFor(registry.relyingParties, party, request.appliesTo),
    ),
    subject: nameId,
    claims,
    actors: user.actors ?? [],
    authenticatedAt: user.authenticatedAt,
    method: user.method,
    methodUri,
    proofKeyInfo: proof.keyInfo,
  };
}
