import type { KeyObject } from 'node:crypto';
import { Refusal } from '../base/refusal.js';
import { quote } from '../base/text.js';
import type { Principal } from '../membership/principal.js';
import { GROUND } from '../store/grounds.js';
import { findRecord } from '../store/tokens.js';
import { InvalidToken, type Assertion } from '../tokens/assertion.js';
import { decryptAndVerify } from '../tokens/encrypted.js';
import { readAssertion } from '../tokens/read.js';
import { isMeantFor, verifyAssertion } from '../tokens/verify.js';
import type { XmlElement } from '../xml/tree.js';
import { groundsOfToken, standingOn } from './footing.js';
import { inSessionOf, recall } from './identity.js';
import type { Origin } from './issue.js';
import { principalFrom, type Partner } from './partners.js';
import type { Scope } from './scope.js';
import { recognise, requireCurrent, type OwnToken } from './validate.js';

export interface AcceptedToken {
  readonly assertion: Assertion;
  /** Whether the token is for the party whose realm or address passes the test. */
  readonly isFor: (isParty: (audience: string) => boolean) => boolean;
  /** Its user, as they are now. Call it last, when nothing else can refuse the token. */
  readonly principal: () => Promise<Principal>;
}

export function decryptionKeys({ registry }: Scope): KeyObject[] {
  const keys = registry.keys.filter(({ row }) => row.use === 'encryption' && !row.revokedAt);
  return keys.map(({ privateKey }) => privateKey).reverse();
}

/** Where a token is a means and not the question, a bad one is a refusal. */
export async function refusingBadTokens<T>(work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof InvalidToken)) throw error;
    throw new Refusal('token_rejected', `The token is not valid (${error.reason}). ${error.message}`);
  }
}

/** Takes a current token of ours or of a partner's, encrypted to us or not. The caller checks its audience. */
export async function acceptToken(scope: Scope, token: XmlElement): Promise<AcceptedToken> {
  const signed = await decryptAndVerify(token, decryptionKeys(scope), (plain) => verifySigner(scope, plain));
  const { assertion } = signed;
  if ('partner' in signed) {
    const principal = principalFrom(signed.partner, assertion, scope.call.now, scope.sts.settings);
    return {
      assertion,
      isFor: (isParty) =>
        isMeantFor(assertion, isParty) && (assertion.recipient === undefined || isParty(assertion.recipient)),
      principal: () => Promise.resolve(principal),
    };
  }
  // Our own token is for its realm alone. The address beside it was the client's choice.
  const realm = requireCurrent(scope, signed, undefined);
  return {
    assertion,
    isFor: (isParty) => isParty(realm),
    principal: () => principalOfOwn(scope, assertion.id),
  };
}

export async function principalOfOwn(scope: Scope, tokenId: string): Promise<Principal> {
  const record = await findRecord<Origin>(scope.sts.database, tokenId);
  if (!record) throw new InvalidToken('revoked', 'There is no record of the token.');
  const user = inSessionOf(scope, record.origin.identity, await recall(scope, record.origin.identity));
  return standingOn(user, [...groundsOfToken(record), GROUND.signingKey(record.keyId)]);
}

async function verifySigner(
  scope: Scope,
  token: XmlElement,
): Promise<OwnToken | { assertion: Assertion; partner: Partner }> {
  const { issuer } = readAssertion(token);
  if (issuer === scope.registry.issuer) return recognise(scope, token);
  const partner = scope.registry.partners.find((known) => known.issuer === issuer);
  if (!partner) {
    throw new InvalidToken(
      'untrusted_key',
      `Its issuer ${quote(issuer)} is not trusted; "trustmint issuer add" adds one.`,
    );
  }
  if (scope.sts.membership.directory.some(({ name }) => name === partner.name)) {
    throw new InvalidToken(
      'untrusted_key',
      `The issuer ${quote(partner.name)} has the name of a membership provider.`,
    );
  }
  const { assertion } = verifyAssertion(token, partner.keys);
  scope.call.trace?.('signature', `The token was signed by the partner ${quote(partner.name)}.`);
  return { assertion, partner };
}
