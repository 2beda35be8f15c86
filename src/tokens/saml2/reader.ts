import { quote } from '../../base/text/text.js';
import { DSIG } from '../../xml/algorithms.js';
import { attribute, child, childrenNamed, textOf, type XmlElement } from '../../xml/tree.js';
import { unsupported, type AssertionIdentity, type AssertionVariants } from '../assertion.js';
import { conditionsOf } from '../saml/conditions.js';
import { variantsOf, type SubjectConfirmation } from '../saml/confirmations.js';
import { SAML2 } from '../saml/namespaces.js';
import { issueInstantOf, required, requireLayout, timeAttribute } from '../saml/reading.js';
import { claimsOf, earliestOf, requireOnlyPermits, statementsOf } from '../saml/statements.js';

export function identifySaml2(assertion: XmlElement): AssertionIdentity {
  requireLayout(
    assertion,
    /^Issuer( ds:Signature)?( Subject)?( Conditions)?( Advice)?( (Attribute|Authn|AuthzDecision)?Statement)*$/,
  );
  return {
    format: 'saml2',
    id: required(attribute(assertion, 'ID') || undefined, 'ID'),
    issuer: textOf(required(child(assertion, SAML2, 'Issuer'), 'Issuer')).trim(),
  };
}

export function readSaml2(
  assertion: XmlElement,
  { format, id, issuer }: AssertionIdentity,
): AssertionVariants {
  const version = required(attribute(assertion, 'Version'), 'Version');
  if (version !== '2.0') throw unsupported(`The Version of the assertion is ${quote(version)}, not 2.0.`);
  const subject = child(assertion, SAML2, 'Subject');
  if (!subject) throw unsupported('The token has no Subject, so it is about nobody.');
  requireLayout(subject, /^(BaseID|NameID|EncryptedID|SubjectConfirmation)( SubjectConfirmation)*$/);
  requireOnlyPermits(assertion, 'AuthzDecisionStatement');

  const token = {
    format,
    id,
    issuer,
    subject: nameOf(subject),
    subjectFormat: attribute(child(subject, SAML2, 'NameID'), 'Format')?.trim(),
    conditions: conditionsOf(assertion),
    authenticatedAt: earliestOf(assertion, 'AuthnStatement', 'AuthnInstant') ?? issueInstantOf(assertion),
    sessionEnd: earliestOf(assertion, 'AuthnStatement', 'SessionNotOnOrAfter'),
    claims: claimsOf(assertion, (samlAttribute) => [
      required(attribute(samlAttribute, 'Name'), 'Name on an Attribute'),
    ]),
    hasEncryptedAttributes: statementsOf(assertion, 'AttributeStatement').some(
      (statement) => childrenNamed(statement, SAML2, 'EncryptedAttribute')[0],
    ),
  };
  return variantsOf(
    token,
    'urn:oasis:names:tc:SAML:2.0:cm:',
    childrenNamed(subject, SAML2, 'SubjectConfirmation').map(readConfirmation),
  );
}

function nameOf({ children: [identifier] }: XmlElement): string {
  if (!identifier || identifier.local === 'SubjectConfirmation') return '';
  if (identifier.local === 'NameID') return textOf(identifier);
  throw unsupported(
    `The Subject is named by its ${identifier.local}, and only a NameID is read. To hide the name, encrypt the whole assertion.`,
  );
}

function readConfirmation(confirmation: XmlElement): SubjectConfirmation {
  const data = child(confirmation, SAML2, 'SubjectConfirmationData');
  return {
    method: required(attribute(confirmation, 'Method'), 'Method on a SubjectConfirmation').trim(),
    keyInfos: childrenNamed(data, DSIG, 'KeyInfo'),
    notBefore: timeAttribute(data, 'NotBefore'),
    notOnOrAfter: timeAttribute(data, 'NotOnOrAfter'),
    recipient: attribute(data, 'Recipient')?.trim(),
  };
}
