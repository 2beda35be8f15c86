import { DSIG } from '../xml/algorithms.js';
import { canonicalXml } from '../xml/serialize.js';
import { attribute, child, childText, textOf, type XmlElement } from '../xml/tree.js';
import type { Assertion } from './assertion.js';
import { SAML11 } from './formats.js';
import {
  audienceRestrictionsOf,
  claimsOf,
  confirmationOf,
  earliestOf,
  issueInstantOf,
  malformed,
  required,
  requireLayout,
  timeAttribute,
} from './reading.js';

export function readSaml11(assertion: XmlElement): Assertion {
  requireLayout(assertion, /^Conditions( (Attribute|Authentication)Statement)+( ds:Signature)?$/);
  if (attribute(assertion, 'MajorVersion') !== '1' || attribute(assertion, 'MinorVersion') !== '1') {
    throw malformed('The version of the assertion is not 1.1.');
  }
  const conditions = required(child(assertion, SAML11, 'Conditions'), 'Conditions');
  requireLayout(conditions, /^AudienceRestrictionCondition( AudienceRestrictionCondition)*$/);

  const subject = onlySubjectOf(assertion);
  const nameIdentifier = child(subject, SAML11, 'NameIdentifier');
  const confirmation = child(subject, SAML11, 'SubjectConfirmation');
  const proofKeyInfo = child(confirmation, DSIG, 'KeyInfo');
  const method = childText(confirmation, SAML11, 'ConfirmationMethod');
  const typeOf = (samlAttribute: XmlElement): string =>
    ['AttributeNamespace', 'AttributeName']
      .map((name) => required(attribute(samlAttribute, name), name))
      .join('/');
  return {
    format: 'saml11',
    id: required(attribute(assertion, 'AssertionID'), 'AssertionID'),
    issuer: required(attribute(assertion, 'Issuer'), 'Issuer'),
    subject: nameIdentifier ? textOf(nameIdentifier) : '',
    audienceRestrictions: audienceRestrictionsOf(conditions),
    notBefore: timeAttribute(conditions, 'NotBefore') ?? issueInstantOf(assertion),
    notOnOrAfter: required(timeAttribute(conditions, 'NotOnOrAfter'), 'NotOnOrAfter'),
    authenticatedAt:
      earliestOf(assertion, 'AuthenticationStatement', 'AuthenticationInstant') ?? issueInstantOf(assertion),
    confirmation: confirmationOf(method, 'urn:oasis:names:tc:SAML:1.0:cm:', proofKeyInfo),
    proofKeyInfo,
    claims: claimsOf(assertion, typeOf),
  };
}

/** Each statement has a Subject of its own, and all must be the same. A proof key may be encrypted anew in each. */
function onlySubjectOf(assertion: XmlElement): XmlElement {
  const statements = assertion.children.filter(({ local }) => local.endsWith('Statement'));
  const subjects = statements.map((statement) => required(child(statement, SAML11, 'Subject'), 'Subject'));
  const withoutKey = (part: XmlElement | string): string | undefined =>
    typeof part !== 'string' && part.local === 'KeyInfo' ? '' : undefined;
  if (new Set(subjects.map((subject) => canonicalXml(subject, withoutKey).markup)).size > 1) {
    throw malformed('The statements of the token are about different subjects.');
  }
  return required(subjects[0], 'Subject');
}
