import { quote } from '../../base/text/text.js';
import { earliest } from '../../base/time.js';
import type { XmlElement } from '../../xml/tree.js';
import { unsupported, type Assertion, type AssertionVariants, type Confirmation } from '../assertion.js';
import type { Conditions } from './conditions.js';

export interface SubjectConfirmation {
  readonly method: string;
  readonly keyInfos: readonly XmlElement[];
  readonly notBefore?: Date | undefined;
  readonly notOnOrAfter?: Date | undefined;
  readonly recipient?: string | undefined;
}

interface Unconfirmed extends Omit<
  Assertion,
  keyof Conditions | 'confirmation' | 'proofKeyInfo' | 'recipient'
> {
  readonly conditions: Conditions;
}

/** SAML Core 2.4.1: to satisfy any one confirmation is enough, so those that we cannot use are passed over. */
export function variantsOf(
  token: Unconfirmed,
  methodPrefix: string,
  confirmations: readonly SubjectConfirmation[],
): AssertionVariants {
  const byMethod = (name: Confirmation): SubjectConfirmation[] =>
    confirmations.filter(({ method }) => method === methodPrefix + name);
  const [bearers, holders] = [byMethod('bearer'), byMethod('holder-of-key')];
  const [first, ...others] = [
    ...bearers.flatMap((bearer) => confirmedBy(token, bearer, undefined)),
    ...holders.flatMap((holder) => holder.keyInfos.flatMap((key) => confirmedBy(token, holder, key))),
  ];
  if (first) return [first, ...others];

  if (bearers[0] ?? holders.some(({ keyInfos }) => keyInfos[0]))
    throw unsupported('The token has no NotOnOrAfter, and one that never expires is not taken.');
  if (holders[0]) throw unsupported('The holder-of-key SubjectConfirmation has no KeyInfo.');
  const methods = confirmations.map(({ method }) => quote(method)).slice(0, 3);
  throw unsupported(
    methods[0]
      ? `The SubjectConfirmation has the method ${methods.join(' or ')}. Only bearer and holder-of-key are taken.`
      : 'The token has no SubjectConfirmation, so it does not say who may present it.',
  );
}

function confirmedBy(
  token: Unconfirmed,
  { notBefore, notOnOrAfter, recipient }: SubjectConfirmation,
  proofKeyInfo: XmlElement | undefined,
): Assertion | [] {
  const { conditions } = token;
  const end = conditions.notOnOrAfter ?? notOnOrAfter;
  if (!end) return [];
  // Spelled out because every validation passes here, and to spread and override is slow.
  return {
    format: token.format,
    id: token.id,
    issuer: token.issuer,
    subject: token.subject,
    subjectFormat: token.subjectFormat,
    authenticatedAt: token.authenticatedAt,
    sessionEnd: token.sessionEnd,
    claims: token.claims,
    hasEncryptedAttributes: token.hasEncryptedAttributes ?? false,
    audienceRestrictions: conditions.audienceRestrictions,
    oneTimeCondition: conditions.oneTimeCondition,
    proxyRestriction: conditions.proxyRestriction,
    notBefore: notBefore && notBefore > conditions.notBefore ? notBefore : conditions.notBefore,
    notOnOrAfter: earliest(end, notOnOrAfter),
    recipient,
    confirmation: proofKeyInfo ? 'holder-of-key' : 'bearer',
    proofKeyInfo,
  };
}
