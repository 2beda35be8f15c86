import { randomBytes } from 'node:crypto';
import { SignedXml } from 'xml-crypto';
import { CLAIM, HOUR, NS } from './requests.js';
import { EXCLUSIVE, newIdentity, RSA_SHA256, SHA256, signAssertion } from './signing.js';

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

/** Signs an assertion of either version, with the signature where its schema has it. */
export function signedBy({ key, cert }, unsigned, { method = RSA_SHA256, digest = SHA256 } = {}) {
  const isSaml2 = /^<[^>]* ID=/.test(unsigned);
  const signer = new SignedXml({
    privateKey: key,
    publicCert: cert,
    idAttribute: isSaml2 ? undefined : 'AssertionID',
    signatureAlgorithm: method,
    canonicalizationAlgorithm: EXCLUSIVE,
  });
  const transforms = [`${NS.dsig}enveloped-signature`, EXCLUSIVE];
  signer.addReference({ xpath: '/*', digestAlgorithm: digest, transforms });
  const location = isSaml2
    ? { reference: '/*/*[1]', action: 'after' }
    : { reference: '/*', action: 'append' };
  signer.computeSignature(unsigned, { prefix: 'ds', location });
  return signer.getSignedXml();
}

/** Has the server trust a new key for `issuer`, with the email claim, and gives that key. */
export async function addPartner(home, issuer) {
  const identity = await newIdentity('partner');
  const file = await home.write('partner.crt', identity.cert);
  await home.must(['issuer', 'add', 'partner', '--issuer', issuer, '--cert', file, '--claim', 'email']);
  return identity;
}
