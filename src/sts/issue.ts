import { quote } from '../base/text.js';
import { after } from '../base/time.js';
import { nameIdOf, releaseClaims, requireAccess } from '../claims/release.js';
import { activeKey } from '../keys/key-ring.js';
import type { Principal } from '../membership/principal.js';
import type { TokenContent } from '../tokens/assertion.js';
import type { FormatName } from '../tokens/formats.js';
import { digestOfToken, mint, newTokenId } from '../tokens/mint.js';
import type { Xml } from '../xml/write.js';
import { expiryFor, type RequestedLifetime } from './lifetime.js';
import { audiencesFor, findRelyingParty } from './relying-party.js';
import type { Scope } from './scope.js';

export interface TokenRequest {
  readonly appliesTo: string | undefined;
  readonly format: FormatName | undefined;
  readonly lifetime: RequestedLifetime | undefined;
}

export interface IssuedToken {
  readonly id: string;
  readonly format: FormatName;
  readonly xml: Xml;
  readonly issuedAt: Date;
  readonly expiresAt: Date;
}

export async function issue(scope: Scope, principal: Principal, request: TokenRequest): Promise<IssuedToken> {
  const { sts, call, registry } = scope;
  const party = findRelyingParty(registry.relyingParties, request.appliesTo);
  call.known.realm = party.realm;
  requireAccess(principal, party);
  call.trace?.('relying party', `AppliesTo falls under ${quote(party.realm)}.`);

  const format = request.format ?? 'saml2';
  const content: TokenContent = {
    id: newTokenId(call.now),
    issuer: registry.issuer,
    issuedAt: call.now,
    notBefore: after(call.now, -party.backdate),
    expiresAt: expiryFor(scope, party, request.lifetime),
    audiences: audiencesFor(registry.relyingParties, party, request.appliesTo),
    subject: nameIdOf(principal),
    claims: releaseClaims(principal, party),
    authenticatedAt: principal.authenticatedAt,
    method: principal.method,
  };
  const key = activeKey(registry.keys, 'signing', call.now);
  const xml = await mint(format, content, key);

  const { id, issuedAt, expiresAt } = content;
  await sts.shared.recordToken({
    id,
    digest: digestOfToken(xml),
    keyId: key.row.id,
    realm: party.realm,
    subject: principal.subject,
    actor: undefined,
    user: principal.name,
    origin: {},
    issuedAt,
    expiresAt,
    event: 'issue',
    caller: principal.name,
    address: call.address,
    requestId: call.id,
  });
  call.known.tokenId = id;
  return { id, format, xml, issuedAt, expiresAt };
}
