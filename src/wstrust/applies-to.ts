import { Refusal } from '../base/refusal.js';
import { ADDRESSING_10, ADDRESSING_VERSIONS } from '../soap/dialect.js';
import { child, childText, textOf, type XmlElement } from '../xml/tree.js';
import { element, type Xml } from '../xml/write.js';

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
  readonly policyNamespace?: string;
  readonly addressingNamespace?: string | undefined;
}

export function readAppliesTo(rst: XmlElement): AppliesTo | undefined {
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

export function writeAppliesTo({
  address,
  policyNamespace = POLICY_2004,
  addressingNamespace = ADDRESSING_10.namespace,
}: AppliesTo): Xml {
  const reference = element(
    'wsa:EndpointReference',
    { 'xmlns:wsa': addressingNamespace },
    element('wsa:Address', null, address),
  );
  return element('wsp:AppliesTo', { 'xmlns:wsp': policyNamespace }, reference);
}
