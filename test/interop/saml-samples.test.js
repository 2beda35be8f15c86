// The samples of test/validate/other-vendors.test.js against the OASIS schemas, and signed by xmlsec1.
import { randomUUID } from 'node:crypto';
import { relative } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { addPartner, signedBy } from '../support/partner.js';
import { mustExecute } from '../support/process.js';
import { CLAIM, NS } from '../support/requests.js';
import { EXTENSION, FORBIDDEN, PARTNER, REFUSED, saml2, TAKEN } from '../support/saml-samples.js';
import { serverForFile } from '../support/server.js';
import { EXCLUSIVE, RSA_SHA256, SHA256 } from '../support/signing.js';
import { schemaErrors } from './verifiers.js';

const SCHEMAS = '/usr/share/xml/opensaml';
const MORE = 'http://www.w3.org/2001/04/xmldsig-more#';
const INCLUSIVE = 'http://www.w3.org/TR/2001/REC-xml-c14n-20010315';

const EXTENSION_TYPES = {
  NoteType: 'two:StatementAbstractType',
  CurfewType: 'two:ConditionAbstractType',
  OneTimeUseType: 'two:ConditionAbstractType',
  BadgeType: 'two:BaseIDAbstractType',
  Note11Type: 'one:StatementAbstractType',
  Curfew11Type: 'one:ConditionAbstractType',
  AboutType: 'one:SubjectStatementAbstractType',
};
const EXTENSION_SCHEMA = `<schema xmlns="http://www.w3.org/2001/XMLSchema" xmlns:two="${NS.saml2}" xmlns:one="${NS.saml11}" targetNamespace="${EXTENSION}">
  <import namespace="${NS.saml2}" schemaLocation="${SCHEMAS}/saml-schema-assertion-2.0.xsd"/>
  <import namespace="${NS.saml11}" schemaLocation="${SCHEMAS}/cs-sstc-schema-assertion-1.1.xsd"/>
  <import namespace="urn:oasis:names:tc:SAML:2.0:conditions:delegation" schemaLocation="${SCHEMAS}/sstc-saml-delegation.xsd"/>
  ${Object.entries(EXTENSION_TYPES)
    .map(
      ([name, base]) =>
        `<complexType name="${name}"><complexContent><extension base="${base}"/></complexContent></complexType>`,
    )
    .join('')}
</schema>`;

const sts = serverForFile();
let partner, us, schema, rsaKey;

beforeAll(async () => {
  partner = await addPartner(sts, PARTNER);
  us = sts.banner.issuer;
  schema = relative(SCHEMAS, await sts.write('extension.xsd', EXTENSION_SCHEMA));
  rsaKey = `${await sts.write('partner.key', partner.key)},${await sts.write('partner.crt', partner.cert)}`;
});

async function signedByXmlsec(unsigned, options = {}) {
  const {
    method = RSA_SHA256,
    digest = SHA256,
    form = EXCLUSIVE,
    prefixes,
    key = rsaKey,
    object = '',
  } = options;
  const { uri = `#${/ID="(\w+)"/.exec(unsigned)[1]}`, keyInfo = '<KeyInfo><X509Data/></KeyInfo>' } = options;
  const kept = prefixes ? `<InclusiveNamespaces xmlns="${EXCLUSIVE}" PrefixList="${prefixes}"/>` : '';
  const template = `<Signature xmlns="${NS.dsig}"><SignedInfo>
    <CanonicalizationMethod Algorithm="${form}">${kept}</CanonicalizationMethod><SignatureMethod Algorithm="${method}"/>
    <Reference URI="${uri}">
      <Transforms><Transform Algorithm="${NS.dsig}enveloped-signature"/><Transform Algorithm="${form}">${kept}</Transform></Transforms>
      <DigestMethod Algorithm="${digest}"/><DigestValue/>
    </Reference></SignedInfo><SignatureValue/>${keyInfo}${object}</Signature>`;
  const place = /^<[^>]* ID=/.test(unsigned) ? /(?<=<\/Issuer>|<Issuer\/>)/ : /(?=<\/Assertion>$)/;
  const file = await sts.write(`${randomUUID()}.xml`, unsigned.replace(place, template));
  const ids = ['--id-attr:ID', 'Assertion', '--id-attr:AssertionID', 'Assertion'];
  const signed = await mustExecute('xmlsec1', ['--sign', ...ids, '--privkey-pem', key, file]);
  return signed.replace(/^<\?xml.*\n/, '');
}

/** The fault's reason for a token that the schemas allow. */
async function refusalOf(credential) {
  expect(await schemaErrors(credential, schema)).toBe('');
  return (await sts.ask({ credential })).fault?.reason ?? 'none';
}

test.each(TAKEN)('%s is valid, and is taken', async (_, xml, emails) => {
  const credential = await signedByXmlsec(xml(us));
  expect(await schemaErrors(credential, schema)).toBe('');
  const { subject, claims } = await sts.validate(await sts.token({ credential }));
  expect([subject, claims[CLAIM.email] ?? []]).toEqual(['partner\\alice', emails]);
});

test.each(REFUSED)('%s is valid, and is refused by name', async (_, xml, words, reason) => {
  const refusal = await refusalOf(await signedByXmlsec(xml(us)));
  expect(refusal).toContain(`(${reason})`);
  expect(refusal).toContain(words);
});

test.each(FORBIDDEN)('%s is forbidden by the schema', async (_, xml) => {
  expect(await schemaErrors(xml(us), schema)).toContain('fails to validate');
});

describe('a signature by xmlsec1', () => {
  test.each([
    ['SHA-384', { method: `${MORE}rsa-sha384`, digest: `${MORE}sha384` }],
    ['SHA-512', { method: `${MORE}rsa-sha512`, digest: 'http://www.w3.org/2001/04/xmlenc#sha512' }],
    ['InclusiveNamespaces', { prefixes: 'xs xsi #default unused' }],
    ['the form that keeps comments', { form: `${EXCLUSIVE}WithComments`, prefixes: 'xs' }],
    ['no KeyInfo', { keyInfo: '' }],
    ['a KeyValue', { keyInfo: '<KeyInfo><KeyValue/></KeyInfo>' }],
    [
      'only names for its certificate',
      {
        keyInfo:
          '<KeyInfo><X509Data><X509SubjectName>CN=partner</X509SubjectName><X509SKI>AAAA</X509SKI></X509Data></KeyInfo>',
      },
    ],
  ])('with %s is taken', async (_, options) => {
    const advice = `<!-- earlier --><Advice>${signedBy(partner, saml2({ audience: 'urn:other' }))}</Advice>`;
    expect(await refusalOf(await signedByXmlsec(saml2({ audience: us, advice }), options))).toBe('none');
  });

  test.each([
    ['intact, but uses SHA-1', { method: `${NS.dsig}rsa-sha1`, digest: `${NS.dsig}sha1` }],
    ['rsa-sha224', { method: `${MORE}rsa-sha224` }],
    ['inclusive canonicalization', { form: INCLUSIVE }],
    ['URI ""', { uri: '' }],
    ['Object', { object: '<Object>note</Object>' }],
  ])('is refused with the words %s', async (words, options) => {
    const refusal = await refusalOf(await signedByXmlsec(saml2({ audience: us }), options));
    expect(refusal).toContain('(unsupported)');
    expect(refusal).toContain(words);
  });

  test('with ECDSA is refused by name', async () => {
    const pem = await mustExecute('openssl', ['ecparam', '-name', 'prime256v1', '-genkey', '-noout']);
    const options = { method: `${MORE}ecdsa-sha256`, key: await sts.write('ec.key', pem), keyInfo: '' };
    expect(await refusalOf(await signedByXmlsec(saml2({ audience: us }), options))).toMatch(
      /\(unsupported\).*ecdsa-sha256/,
    );
  });

  test('over a processing instruction is refused by name', async () => {
    const credential = await signedByXmlsec(saml2({ audience: us, advice: '<?note a?>' }));
    expect(await refusalOf(credential)).toContain('processing instruction');
  });
});
