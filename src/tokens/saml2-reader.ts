import { earliest } from '../base/time.js';
import { DSIG } from '../xml/algorithms.js';
import { attribute, child, childText, textOf, type XmlElement } from '../xml/tree.js';
import type { Assertion } from './assertion.js';
import { SAML2 } from './formats.js';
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

export function readSaml2(assertion: XmlElement): Assertion {
  requireLayout(assertion, /^Issuer( ds:Signature)? Subject Conditions( (Attribute|Authn)Statement)*$/);
  if (attribute(assertion, 'Version') !== '2.0') throw malformed('The Version of the assertion is not 2.0.');
  const subject = required(child(assertion, SAML2, 'Subject'), 'Subject');
  requireLayout(subject, /^(NameID )?SubjectConfirmation$/);
  const conditions = required(child(assertion, SAML2, 'Conditions'), 'Conditions');
  requireLayout(conditions, /^AudienceRestriction( AudienceRestriction)*$/);

  const nameId = child(subject, SAML2, 'NameID');
  const confirmation = child(subject, SAML2, 'SubjectConfirmation');
  const confirmationData = child(confirmation, SAML2, 'SubjectConfirmationData');
  const proofKeyInfo = child(confirmationData, DSIG, 'KeyInfo');
  const expiry = required(timeAttribute(conditions, 'NotOnOrAfter'), 'NotOnOrAfter');
  const start = timeAttribute(conditions, 'NotBefore') ?? issueInstantOf(assertion);
  const confirmableFrom = timeAttribute(confirmationData, 'NotBefore');
  return {
    format: 'saml2',
    id: required(attribute(assertion, 'ID'), 'ID'),
    issuer: required(childText(assertion, SAML2, 'Issuer'), 'Issuer'),
    subject: nameId ? textOf(nameId) : '',
    audienceRestrictions: audienceRestrictionsOf(conditions),
    notBefore: confirmableFrom && confirmableFrom > start ? confirmableFrom : start,
    notOnOrAfter: earliest(expiry, timeAttribute(confirmationData, 'NotOnOrAfter')),
    recipient: attribute(confirmationData, 'Recipient')?.trim(),
    authenticatedAt: earliestOf(assertion, 'AuthnStatement', 'AuthnInstant') ?? issueInstantOf(assertion),
    sessionEnd: earliestOf(assertion, 'AuthnStatement', 'SessionNotOnOrAfter'),
    confirmation: confirmationOf(
      attribute(confirmation, 'Method'),
      'urn:oasis:names:tc:SAML:2.0:cm:',
      proofKeyInfo,
    ),
    proofKeyInfo,
    claims: claimsOf(assertion, (samlAttribute) =>
      required(attribute(samlAttribute, 'Name'), 'Name on an Attribute'),
    ),
  };
}
