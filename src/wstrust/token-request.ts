import { Refusal } from '../base/refusal.js';
import { quote } from '../base/text.js';
import { ADDRESSING_VERSIONS } from '../soap/dialect.js';
import { readTime } from '../soap/timestamp.js';
import type { TokenRequest } from '../sts/issue.js';
import { formatOfTokenType } from '../tokens/formats.js';
import type { PublicKey } from '../tokens/public-key.js';
import { child, childText, textOf, type XmlElement } from '../xml/tree.js';
import { readRequestedClaims } from './claims-request.js';
import { readKeyRequest } from './key-request.js';
import { parameter, parameterText, type Question } from './question.js';

export const POLICY_2004 = 'http://schemas.xmlsoap.org/ws/2004/09/policy';
/** Microsoft's clients use the first, CXF the second. */
const POLICY_NAMESPACES = [
  POLICY_2004,
  'http://www.w3.org/ns/ws-policy',
  'http://schemas.xmlsoap.org/ws/2002/12/policy',
];
const ADDRESSING_NAMESPACES = ADDRESSING_VERSIONS.map(({ namespace }) => namespace);
const MAX_ADDRESS_LENGTH = 2048;

export interface AppliesTo {
  readonly address: string;
  readonly policyNamespace: string;
  readonly addressingNamespace: string | undefined;
}

/** The client's own spellings, which the reply repeats: several clients know only the one that they sent. */
export interface Spellings {
  readonly tokenType: string | undefined;
  readonly keyType: string | undefined;
  readonly appliesTo: AppliesTo | undefined;
}

/** `headerKey` is the certificate in the Security header, which UseKey may refer to. */
export function readTokenRequest(
  question: Question,
  headerKey: PublicKey | undefined,
): TokenRequest & { readonly spellings: Spellings } {
  const { rst } = question;
  const tokenType = parameterText(question, 'TokenType');
  const format = tokenType === undefined ? undefined : formatOfTokenType(tokenType);
  if (tokenType && !format)
    throw new Refusal('unsupported_token_type', `The TokenType is ${quote(tokenType)}.`);
  const lifetime = child(rst, rst.uri, 'Lifetime');
  const appliesTo = readAppliesTo(rst);
  return {
    appliesTo: appliesTo?.address,
    format,
    lifetime: lifetime && { created: readTime(lifetime, 'Created'), expires: readTime(lifetime, 'Expires') },
    key: readKeyRequest(question, headerKey),
    claims: readRequestedClaims(parameter(question, 'Claims')),
    spellings: { tokenType, keyType: parameterText(question, 'KeyType'), appliesTo },
  };
}

function readAppliesTo(rst: XmlElement): AppliesTo | undefined {
  const appliesTo = child(rst, POLICY_NAMESPACES, 'AppliesTo');
  if (!appliesTo) return undefined;
  const reference = child(appliesTo, ADDRESSING_NAMESPACES, 'EndpointReference');
  // Hand-written requests put the realm straight into AppliesTo, and CXF can put it in wsp:URI.
  const address = reference
    ? childText(reference, ADDRESSING_NAMESPACES, 'Address')
    : (childText(appliesTo, POLICY_NAMESPACES, 'URI') ?? textOf(appliesTo).trim());
  if (address && address.length > MAX_ADDRESS_LENGTH) {
    throw new Refusal('limit_exceeded', `AppliesTo is longer than ${MAX_ADDRESS_LENGTH} characters.`);
  }
  return address
    ? { address, policyNamespace: appliesTo.uri, addressingNamespace: reference?.uri }
    : undefined;
}
