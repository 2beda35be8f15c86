import { randomBytes } from 'node:crypto';
import { CLAIM, HOUR, NS } from './requests.js';
import { signAssertion } from './signing.js';

/** A SAML 2.0 token as another vendor's service would write it. `confirmation` and each of `logins` are attributes. */
export function assertionOfPartner({
  subject = 'alice',
  issuer,
  audience,
  expires = HOUR,
  keyInfo,
  confirmation = '',
  logins = [],
  claims = {},
  signer,
  algorithms,
}) {
  const attributes = Object.entries({ [CLAIM.email]: 'a@partner.example', ...claims }).map(
    ([type, value]) => `<Attribute Name="${type}"><AttributeValue>${value}</AttributeValue></Attribute>`,
  );
  const statements = logins.map((login) => `<AuthnStatement ${login}><AuthnContext/></AuthnStatement>`);
  const assertion = `<Assertion xmlns="${NS.saml2}" ID="_${randomBytes(8).toString('hex')}" Version="2.0" IssueInstant="${new Date(Date.now() - HOUR).toISOString()}">
    <Issuer>${issuer}</Issuer>
    <Subject><NameID>${subject}</NameID><SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:${keyInfo ? 'holder-of-key' : 'bearer'}">
      <SubjectConfirmationData ${confirmation}>${keyInfo ?? ''}</SubjectConfirmationData></SubjectConfirmation></Subject>
    <Conditions NotOnOrAfter="${new Date(Date.now() + expires).toISOString()}"><AudienceRestriction><Audience>${audience}</Audience></AudienceRestriction></Conditions>
    <AttributeStatement>${attributes.join('')}</AttributeStatement>${statements.join('')}</Assertion>`;
  return signAssertion(assertion, signer, algorithms);
}
