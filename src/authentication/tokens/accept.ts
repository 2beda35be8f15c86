import { hash, type KeyObject } from 'node:crypto';
import { Refusal } from '../../base/errors/refusal.js';
import { quote } from '../../base/text/text.js';
import { after, earliest, LAST_INSTANT } from '../../base/time.js';
import type { Principal } from '../../membership/principal.js';
import type { Partner } from '../../registry/partners.js';
import type { RequestContext } from '../../request-context.js';
import { InvalidToken, type Assertion, type AssertionVariants } from '../../tokens/assertion.js';
import type { ReceivedToken } from '../../tokens/receive.js';
import { currentOf, isMeantFor } from '../../tokens/validity.js';
import { principalOfOwn, requireCurrent, verifyOwnToken, type OwnToken } from './own-token.js';
import { believedClaims } from './partner-claims.js';
import { principalFrom } from './partner-user.js';

export interface AcceptedToken {
  readonly assertion: Assertion;
  /** Whether the token is for the party whose realm or address passes the test. */
  readonly isFor: (isParty: (audience: string) => boolean) => boolean;
  /** Its user, as they are now. Call it last, when nothing else can refuse the token: it spends a one-time token. */
  readonly principal: () => Promise<Principal>;
}

export function decryptionKeys({ registry }: RequestContext): KeyObject[] {
  const keys = registry.keys.filter(({ row }) => row.use === 'encryption' && !row.revokedAt);
  return keys.map(({ privateKey }) => privateKey).reverse();
}

/** Outside Validate, an invalid token is a reason to refuse the request. */
export async function refusingBadTokens<T>(work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof InvalidToken)) throw error;
    const refusal = new Refusal(
      'token_rejected',
      `The token is not valid (${error.problem}). ${error.message}`,
    );
    throw Object.assign(refusal, { cause: error });
  }
}

/** Takes a current token of ours or of a partner's, encrypted to us or not. The caller checks its audience. */
export const acceptToken = (context: RequestContext, token: ReceivedToken): Promise<AcceptedToken> =>
  useToken(context, token, (accepted) => Promise.resolve(accepted));

/** As `acceptToken`, but tries `use` with each of the token's confirmations until it takes one. */
export async function useToken<T>(
  context: RequestContext,
  token: ReceivedToken,
  use: (accepted: AcceptedToken) => Promise<T>,
): Promise<T> {
  const signed = await token.decryptAndVerify(decryptionKeys(context), (plain) =>
    verifySigner(context, plain),
  );
  if (!('partner' in signed)) return use(acceptOwn(context, signed));
  const variants = signed.read();
  if (variants[0].hasEncryptedAttributes) context.call.report?.('encryptedAttributesDropped', {});
  const current = currentOf(variants, context.call.now, context.sts.settings.clockSkew);
  const user = principalFrom(signed.partner, current[0], context.call.now, context.sts.settings);
  const principal = async (): Promise<Principal> => {
    const believed = await believedClaims(context, signed.partner, user.asserted);
    await spendIfOneTime(context, variants);
    return { ...user, ...believed };
  };
  let firstFailure: unknown;
  for (const assertion of current) {
    const isFor: AcceptedToken['isFor'] = (isParty) =>
      isMeantFor(assertion, isParty) && (assertion.recipient === undefined || isParty(assertion.recipient));
    try {
      return await use({ assertion, isFor, principal });
    } catch (error) {
      if (!isUnconfirmed(error)) throw error;
      firstFailure ??= error;
    }
  }
  throw firstFailure;
}

/** Whether another confirmation might do. After any other failure, such as a replay, none may be tried. */
const isUnconfirmed = (error: unknown): boolean =>
  error instanceof InvalidToken ||
  (error instanceof Refusal && ['bad_message_signature', 'delegation_denied'].includes(error.code));

function acceptOwn(context: RequestContext, own: OwnToken): AcceptedToken {
  // Our own token is for its realm alone. The address beside it was the client's choice.
  const realm = requireCurrent(context, own, undefined);
  return {
    assertion: own.assertion,
    isFor: (isParty) => isParty(realm),
    principal: () => principalOfOwn(context, own.assertion.id),
  };
}

/** The use is remembered on all nodes for as long as any confirmation of the token could hold. */
async function spendIfOneTime({ sts }: RequestContext, variants: AssertionVariants): Promise<void> {
  const [{ oneTimeCondition, issuer, id }] = variants;
  if (!oneTimeCondition) return;
  const end = new Date(Math.max(...variants.map(({ notOnOrAfter }) => notOnOrAfter.getTime())));
  const isFirstUse = await sts.shared.claimNonce({
    // With the prefix, no nonce that a client chooses can spend somebody's token.
    hash: `token:${hash('sha256', JSON.stringify([issuer, id]), 'base64')}`,
    expiresAt: earliest(after(end, sts.settings.clockSkew), LAST_INSTANT),
  });
  if (!isFirstUse)
    throw new Refusal('replayed', `The token has been used before, which its ${oneTimeCondition} forbids.`);
}

async function verifySigner(
  context: RequestContext,
  token: ReceivedToken,
): Promise<OwnToken | { read: () => AssertionVariants; partner: Partner }> {
  const { issuer } = token.identify();
  if (issuer === context.registry.issuer) return verifyOwnToken(context, token);
  const partner = context.registry.partners.find((known) => known.issuer === issuer);
  if (!partner) {
    throw new InvalidToken(
      'untrusted_key',
      `Its issuer ${quote(issuer)} is not trusted; "trustmint issuer add" adds one.`,
    );
  }
  if (context.sts.membership.directory.some(({ name }) => name === partner.name)) {
    throw new InvalidToken(
      'untrusted_key',
      `The issuer ${quote(partner.name)} has the name of a membership provider.`,
    );
  }
  const { read } = token.checkSignature(partner.keys);
  context.call.report?.('signedByPartner', { partner: partner.name });
  return { read, partner };
}
