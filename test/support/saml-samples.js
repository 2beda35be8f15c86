// Assertions that the SAML schemas allow, with what we do about each. test/interop checks them against the schemas.
import { randomBytes } from 'node:crypto';
import { CLAIM, HOUR, MINUTE, NS } from './requests.js';

export const PARTNER = 'urn:example:partner';
/** The namespace of the made-up types that extend SAML. */
export const EXTENSION = 'urn:example:extension';
export const METHOD = { 2: 'urn:oasis:names:tc:SAML:2.0:cm:', 1: 'urn:oasis:names:tc:SAML:1.0:cm:' };
export const EMAIL = 'a@partner.example';

export const fromNow = (milliseconds) => new Date(Date.now() + milliseconds).toISOString();
const newId = () => `_${randomBytes(8).toString('hex')}`;
const PREFIXES = `xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:x="${EXTENSION}"`;

export const audiences = (...names) => names.map((name) => `<Audience>${name}</Audience>`).join('');
const restriction = (...names) => `<AudienceRestriction>${audiences(...names)}</AudienceRestriction>`;
export const confirmation = (method, attributes = '', content = '') =>
  `<SubjectConfirmation Method="${METHOD[2]}${method}"><SubjectConfirmationData ${attributes}>${content}</SubjectConfirmationData></SubjectConfirmation>`;
export const keyInfo = (content) => `<KeyInfo xmlns="${NS.dsig}">${content}</KeyInfo>`;
const email = (value) =>
  `<AttributeStatement><Attribute Name="${CLAIM.email}">${value}</Attribute></AttributeStatement>`;
const value = (content, attributes = '') => `<AttributeValue ${attributes}>${content}</AttributeValue>`;
const login = (context, before = '') =>
  `<AuthnStatement AuthnInstant="${fromNow(-MINUTE)}" SessionIndex="1">${before}<AuthnContext>${context}</AuthnContext></AuthnStatement>`;
const decision = (result) =>
  `<AuthzDecisionStatement Resource="urn:a" Decision="${result}"><Action Namespace="urn:b">Read</Action><Evidence><AssertionIDRef>_e</AssertionIDRef></Evidence></AuthzDecisionStatement>`;
const ENCRYPTED =
  '<EncryptedData xmlns="http://www.w3.org/2001/04/xmlenc#"><CipherData><CipherValue>AAAA</CipherValue></CipherData></EncryptedData>';

/** An unsigned SAML 2.0 assertion about alice. Each option replaces one part. */
export function saml2({
  audience,
  issuer = `<Issuer>${PARTNER}</Issuer>`,
  version = '2.0',
  name = '<NameID>alice</NameID>',
  confirmations = confirmation('bearer'),
  subject = `<Subject>${name}${confirmations}</Subject>`,
  times = `NotBefore="${fromNow(-MINUTE)}" NotOnOrAfter="${fromNow(HOUR)}"`,
  restrictions = restriction(audience),
  condition = '',
  conditions = `<Conditions ${times}>${restrictions}${condition}</Conditions>`,
  advice = '',
  attributes = email(value(EMAIL)),
  statements = '',
}) {
  return `<Assertion xmlns="${NS.saml2}" ${PREFIXES} ID="${newId()}" Version="${version}" IssueInstant="${fromNow(-MINUTE)}">${issuer}${subject}${conditions}${advice}${attributes}${statements}</Assertion>`;
}

const methods = (...names) =>
  names.map((name) => `<ConfirmationMethod>${METHOD[1]}${name}</ConfirmationMethod>`).join('');
const confirmed = (content) => `<SubjectConfirmation>${content}</SubjectConfirmation>`;
const subject11 = (confirmations = confirmed(methods('bearer')), name = 'alice') =>
  `<Subject><NameIdentifier>${name}</NameIdentifier>${confirmations}</Subject>`;
const login11 = (subject, more = '') =>
  `<AuthenticationStatement AuthenticationMethod="urn:a" AuthenticationInstant="${fromNow(-MINUTE)}">${subject}${more}</AuthenticationStatement>`;
const decision11 = (result) =>
  `<AuthorizationDecisionStatement Resource="urn:a" Decision="${result}">${subject11()}<Action>Read</Action></AuthorizationDecisionStatement>`;

/** The same in SAML 1.1. */
export function saml11({
  audience,
  version = 'MajorVersion="1" MinorVersion="1"',
  subject = subject11(),
  restrictions = `<AudienceRestrictionCondition>${audiences(audience)}</AudienceRestrictionCondition>`,
  condition = '',
  conditions = `<Conditions NotOnOrAfter="${fromNow(HOUR)}">${restrictions}${condition}</Conditions>`,
  advice = '',
  type = `AttributeNamespace="${NS.identity}/claims" AttributeName="emailaddress"`,
  values = value(EMAIL),
  attributes = `<AttributeStatement>${subject}<Attribute ${type}>${values}</Attribute></AttributeStatement>`,
  statements = '',
}) {
  return `<Assertion xmlns="${NS.saml11}" ${PREFIXES} AssertionID="${newId()}" ${version} Issuer="${PARTNER}" IssueInstant="${fromNow(-MINUTE)}">${conditions}${advice}${attributes}${statements}</Assertion>`;
}

const ends = (time) => ({ times: `NotOnOrAfter="${time}"` });
const tomorrow = fromNow(48 * HOUR).slice(0, 10);
const TARGETED_ID = `<NameID xmlns="${NS.saml2}" NameQualifier="urn:a">x7</NameID>`;
const otherIn = (build) => build({ audience: 'urn:other' }).replace('>alice<', '>admin<');

// Each row has a name, the parts or a function from our audience to them, and the values of the email claim.
// prettier-ignore
const TAKEN_2 = [
  ['the least that is needed', { attributes: '' }, []],
  ['OneTimeUse', { condition: '<OneTimeUse/>' }],
  ['a ProxyRestriction with a Count', { condition: '<ProxyRestriction Count=" +010"/>' }],
  ['an empty ProxyRestriction', { condition: '<ProxyRestriction/>' }],
  ['two AudienceRestrictions', (us) => ({ condition: restriction('urn:other', us) })],
  ['an AudienceRestriction by xsi:type', (us) => ({ restrictions: `<Condition xsi:type="AudienceRestrictionType">${audiences(us)}</Condition>` })],
  ['white space around URIs', (us) => ({
    issuer: `<Issuer Format="urn:oasis:names:tc:SAML:2.0:nameid-format:entity">\n ${PARTNER}\n</Issuer>`,
    restrictions: restriction(`\n  ${us}\n`),
    confirmations: `<SubjectConfirmation Method=" ${METHOD[2]}bearer "><SubjectConfirmationData Recipient=" ${us} "/></SubjectConfirmation>`,
  })],
  ['an expiry only in the confirmation', { times: '', confirmations: confirmation('bearer', `NotOnOrAfter="${fromNow(HOUR)}"`) }],
  ['a time with an offset and nine decimals', ends(`${tomorrow}T01:02:03.123456789-14:00`)],
  ['a time with no zone', ends(`${tomorrow}T01:02:03`)],
  ['the hour 24', ends(`${tomorrow}T24:00:00Z`)],
  [".NET's first and last times", { times: 'NotBefore="0001-01-01T00:00:00Z" NotOnOrAfter="9999-12-31T23:59:59.9999999Z"', condition: '<OneTimeUse/>' }],
  ['negative and long years', { times: 'NotBefore="-0044-03-15T12:00:00Z" NotOnOrAfter="292278994-08-17T07:12:55.807Z"' }],
  ['sender-vouches beside bearer', { confirmations: confirmation('sender-vouches') + confirmation('bearer') }],
  ['holder-of-key beside bearer', { confirmations: confirmation('holder-of-key', '', keyInfo('<KeyName>k</KeyName>')) + confirmation('bearer') }],
  ['a confirmation that has ended, one for another Recipient and a good one', {
    confirmations: confirmation('bearer', `NotOnOrAfter="${fromNow(-HOUR)}"`) + confirmation('bearer', 'Recipient="urn:other"') + confirmation('bearer'),
  }],
  ['Address, InResponseTo and extensions in the confirmation', { confirmations: confirmation('bearer', 'Address="192.0.2.1" InResponseTo="_r" x:a="1"', '<x:B/>') }],
  ['a NameID in the confirmation', { confirmations: `<SubjectConfirmation Method="${METHOD[2]}bearer"><NameID>portal</NameID></SubjectConfirmation>` }],
  ['a qualified NameID', { name: '<NameID Format="urn:f" NameQualifier="a" SPNameQualifier="b" SPProvidedID="c">alice</NameID>' }],
  ['a name claim and no NameID', { name: '', statements: email(value('alice')).replace(CLAIM.email, CLAIM.name) }],
  ['Advice of each kind', { advice: `<Advice><AssertionIDRef>_a</AssertionIDRef><AssertionURIRef>urn:a</AssertionURIRef>${otherIn(saml2)}<EncryptedAssertion>${ENCRYPTED}</EncryptedAssertion><x:B/></Advice>` }],
  ['a permitting AuthzDecisionStatement', { statements: decision('Permit') }],
  ['a custom Statement', { statements: '<Statement xsi:type="x:NoteType"/>' }],
  ['an AttributeStatement by xsi:type', { attributes: `<Statement xmlns:s="${NS.saml2}" xsi:type="s:AttributeStatementType"><Attribute Name="${CLAIM.email}">${value(EMAIL)}</Attribute></Statement>` }],
  ['two AuthnStatements, with SubjectLocality and declarations', {
    statements: login('<AuthnContextDeclRef>urn:a</AuthnContextDeclRef><AuthenticatingAuthority>urn:b</AuthenticatingAuthority>', '<SubjectLocality Address="192.0.2.1" DNSName="a.example"/>') +
      login('<AuthnContextClassRef>urn:a</AuthnContextClassRef><AuthnContextDecl><x:B/></AuthnContextDecl>'),
  }],
  ['two AttributeStatements', { statements: email(value('b', 'xsi:type="xs:string"')) }, [EMAIL, 'b']],
  ['an EncryptedAttribute', { statements: `<AttributeStatement><EncryptedAttribute>${ENCRYPTED}</EncryptedAttribute></AttributeStatement>` }],
  ['an Attribute with no name or value', { statements: '<AttributeStatement><Attribute Name="" NameFormat="urn:f" FriendlyName="f" x:a="1"/></AttributeStatement>' }],
  ['nil and empty values', { statements: email(value('', 'xsi:nil="true"') + value('')) }],
  ['a NameID as a value', { attributes: email(value(`\n ${TARGETED_ID}\n`)) }, [TARGETED_ID]],
  ['text beside elements in a value', { attributes: email(value('a &amp; <b xmlns=""/>')) }, ['a &amp; <b></b>']],
  ['comments and CDATA', { name: '<!-- the user --><NameID>ali<!-- -->c<![CDATA[e]]></NameID>' }],
];

// prettier-ignore
const TAKEN_11 = [
  ['the usual parts', { statements: login11(subject11()) }],
  ['MinorVersion 0', { version: 'MajorVersion="01" MinorVersion="0"' }],
  ['DoNotCacheCondition', { condition: '<DoNotCacheCondition/>' }],
  ['Advice of each kind', { advice: `<Advice><AssertionIDReference>_a</AssertionIDReference>${otherIn(saml11)}<x:B/></Advice>` }],
  ['two methods, with data and a key', { subject: subject11(confirmed(`${methods('artifact', 'bearer')}<SubjectConfirmationData>a</SubjectConfirmationData>${keyInfo('<KeyName>k</KeyName>')}`)) }],
  ['a confirmation in only one statement', { subject: subject11(''), statements: login11(subject11().replaceAll('><', '>\n<')) }],
  ['SubjectLocality and AuthorityBinding', { statements: login11(subject11(), '<SubjectLocality IPAddress="192.0.2.1"/><AuthorityBinding AuthorityKind="x:Query" Location="urn:a" Binding="urn:b"/>') }],
  ['a permitting AuthorizationDecisionStatement', { statements: decision11('Permit') }],
  ['custom statements', { statements: `<Statement xsi:type="x:Note11Type"/><SubjectStatement xsi:type="x:AboutType">${subject11('', 'admin')}</SubjectStatement>` }],
  ['an empty AttributeNamespace', { type: `AttributeNamespace="" AttributeName="${CLAIM.email}"` }],
  ["Shibboleth's Scope", { values: value('a', 'Scope="partner.example"') }],
];

// Each row has a name, the parts, the words that the refusal must hold, and its reason if that is not `unsupported`.
// prettier-ignore
const REFUSED_2 = [
  ['no AudienceRestriction', { restrictions: '' }, 'no AudienceRestriction'],
  ['no Conditions', { conditions: '' }, 'no Conditions'],
  ['no NotOnOrAfter', { times: '' }, 'no NotOnOrAfter'],
  ['a second AudienceRestriction without us', { condition: restriction('urn:other') }, 'urn:other', 'wrong_audience'],
  ['a custom Condition', { condition: '<Condition xsi:type="x:CurfewType"/>' }, 'x:CurfewType'],
  ['a custom Condition with a standard name', { condition: '<Condition xsi:type="x:OneTimeUseType"/>' }, 'x:OneTimeUseType'],
  ['a DelegationRestriction', {
    condition: '<Condition xmlns:d="urn:oasis:names:tc:SAML:2.0:conditions:delegation" xsi:type="d:DelegationRestrictionType"><d:Delegate><NameID>portal</NameID></d:Delegate></Condition>',
  }, 'has a DelegationRestriction'],
  ['no Subject', { subject: '' }, 'no Subject'],
  ['no name at all', { name: '' }, 'no NameID'],
  ['a NameID on a line of its own', { name: '<NameID>\n alice\n</NameID>' }, 'NameID'],
  ['an EncryptedID', { name: `<EncryptedID>${ENCRYPTED}</EncryptedID>` }, 'EncryptedID'],
  ['a BaseID', { name: '<BaseID xsi:type="x:BadgeType"/>' }, 'BaseID'],
  ['no SubjectConfirmation', { confirmations: '' }, 'no SubjectConfirmation'],
  ['sender-vouches', { confirmations: confirmation('sender-vouches') }, 'sender-vouches'],
  ['holder-of-key with no key', { confirmations: confirmation('holder-of-key') }, 'no KeyInfo'],
  ['one confirmation that has ended and one for another Recipient', {
    confirmations: confirmation('bearer', `NotOnOrAfter="${fromNow(-HOUR)}"`) + confirmation('bearer', 'Recipient="urn:other"'),
  }, 'Recipient', 'wrong_audience'],
  ['a denying AuthzDecisionStatement', { statements: decision('Deny') }, 'AuthzDecisionStatement'],
  ['a later Version', { version: '2.1' }, 'Version'],
  ['an empty Issuer', { issuer: '<Issuer/>' }, 'issuer ""', 'untrusted_key'],
];

// prettier-ignore
const REFUSED_11 = [
  ['no AudienceRestrictionCondition', { restrictions: '' }, 'no AudienceRestrictionCondition'],
  ['no Conditions', { conditions: '' }, 'no Conditions'],
  ['a custom Condition', { condition: '<Condition xsi:type="x:Curfew11Type"/>' }, 'x:Curfew11Type'],
  ['no SubjectConfirmation', { subject: subject11('') }, 'no SubjectConfirmation'],
  ['the artifact method', { subject: subject11(confirmed(methods('artifact'))) }, 'cm:artifact'],
  ['two subjects', { statements: login11(subject11(undefined, 'admin')) }, 'NameIdentifier'],
  ['bearer in one statement and holder-of-key in another', {
    statements: login11(subject11(confirmed(methods('holder-of-key') + keyInfo('<KeyName>k</KeyName>')))),
  }, 'ConfirmationMethod'],
  ['only an AuthorizationDecisionStatement', { attributes: decision11('Permit') }, 'AuthorizationDecisionStatement'],
  ['an undecided AuthorizationDecisionStatement', { statements: decision11('Indeterminate') }, 'Indeterminate'],
  ['a later MinorVersion', { version: 'MajorVersion="1" MinorVersion="2"' }, 'MinorVersion'],
];

// prettier-ignore
const FORBIDDEN_2 = [
  ['two NameIDs', { name: '<NameID>alice</NameID><NameID>admin</NameID>' }],
  ['an unknown element among the conditions', { condition: '<x:B/>' }],
  ['a Condition with no type', { condition: '<Condition/>' }],
  ['an empty AudienceRestriction', { condition: restriction() }],
  ['a negative Count', { condition: '<ProxyRestriction Count="-1"/>' }],
  ['a day that does not exist', ends('2999-02-30T00:00:00Z')],
  ['an assertion among the statements', { statements: otherIn(saml2) }],
];

const FORBIDDEN_11 = [
  ['no statement', { attributes: '' }],
  ['OneTimeUse', { condition: '<OneTimeUse/>' }],
  ['no ConfirmationMethod', { subject: subject11(confirmed('')) }],
];

/** Makes rows for `test.each`: a name, a function from our audience to the XML, and the rest. */
const rowsOf = (rows2, rows11) =>
  [
    [rows2, saml2, '2.0'],
    [rows11, saml11, '1.1'],
  ].flatMap(([rows, build, version]) =>
    rows.map(([name, parts, ...rest]) => [
      `SAML ${version} with ${name}`,
      (audience) => build({ audience, ...(typeof parts === 'function' ? parts(audience) : parts) }),
      ...rest,
    ]),
  );

export const TAKEN = rowsOf(TAKEN_2, TAKEN_11).map(([name, xml, emails = [EMAIL]]) => [name, xml, emails]);
export const REFUSED = rowsOf(REFUSED_2, REFUSED_11).map(([name, xml, words, reason = 'unsupported']) => [
  name,
  xml,
  words,
  reason,
]);
/** What the schemas forbid. */
export const FORBIDDEN = rowsOf(FORBIDDEN_2, FORBIDDEN_11);
