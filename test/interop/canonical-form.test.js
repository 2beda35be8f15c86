// xmlsec1 signs generated documents, and judges each again with one character changed. We must agree with it.
import { randomUUID } from 'node:crypto';
import { beforeAll, expect, test } from 'vitest';
import { offlineValidator } from '../../src/client/index.js';
import { addPartner } from '../support/partner.js';
import { execute, mustExecute } from '../support/process.js';
import { buildRst, dates, HOUR, MINUTE, NS, REALM } from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { certificateToken, EXCLUSIVE, RSA_SHA256, SHA256 } from '../support/signing.js';
import { xmlFrom } from './generated-xml.js';

const FIRST_SEED = Number(process.env.FUZZ_SEED ?? 1);
const SEEDS = Array.from(
  { length: Number(process.env.SIGNED_CASES ?? 50) },
  (_, index) => FIRST_SEED + index,
);
const PARTNER = 'https://partner.example/sts';
const IDS = [
  '--id-attr:ID',
  'Assertion',
  ...['Timestamp', 'To', 'Note'].flatMap((name) => ['--id-attr:Id', name]),
];

const sts = serverForFile();
/** Publishes the signer's key as its own, for the library. */
const trusted = serverForFile();
let signer, keyFile, certificateFile, library;

beforeAll(async () => {
  signer = await addPartner(sts, PARTNER);
  [keyFile, certificateFile] = [await sts.write('a.key', signer.key), await sts.write('a.crt', signer.cert)];
  await sts.must(['user', 'set', 'alice', '--certificate', certificateFile]);
  await trusted.must(['keys', 'import', keyFile, certificateFile, '--now']);
  library = offlineValidator({ url: trusted.url, ca: trusted.ca, realm: REALM });
});

const save = (xml) => sts.write(`${randomUUID()}.xml`, xml);

/** libxml2 writes a document out in a way of its own, so only the values that it computed go into ours. */
async function signed(template) {
  const output = await mustExecute('xmlsec1', [
    '--sign',
    ...IDS,
    '--privkey-pem',
    keyFile,
    await save(template),
  ]);
  const values = Array.from(
    output.matchAll(/(?:Digest|Signature)Value>([\w+/=\s]+)</g),
    ([, value]) => value,
  );
  return template.replace(/(?<=(?:Digest|Signature)Value>)(?=<\/[^>]*Value>)/g, () => values.shift());
}

async function xmlsecAccepts(xml) {
  const key = ['--pubkey-cert-pem', certificateFile];
  return (await execute('xmlsec1', ['--verify', ...IDS, ...key, await save(xml)])).code === 0;
}

function signatureTemplate(xml, outer, ids, enveloped) {
  const prefix = xml.below(4) ? xml.prefix() : '';
  const tag = (name, attributes, content = '') =>
    `<${prefix && `${prefix}:`}${name}${attributes}>${content}</${prefix && `${prefix}:`}${name}>`;
  const own = { withDefault: prefix !== '', reserved: [prefix] };
  const around = xml.declarations(outer, 3, own);
  const inside = xml.declarations(around.inScope, 3, own);
  const form = (name) => tag(name, ` Algorithm="${EXCLUSIVE}"`, xml.inclusiveNamespaces(inside.inScope));
  const first = enveloped ? tag('Transform', ` Algorithm="${NS.dsig}enveloped-signature"`) : '';
  const references = ids.map((id) =>
    tag(
      'Reference',
      ` URI="#${id}"`,
      tag('Transforms', '', first + form('Transform')) +
        tag('DigestMethod', ` Algorithm="${SHA256}"`) +
        tag('DigestValue', ''),
    ),
  );
  const methods = form('CanonicalizationMethod') + tag('SignatureMethod', ` Algorithm="${RSA_SHA256}"`);
  return tag(
    'Signature',
    ` xmlns${prefix && ':'}${prefix}="${NS.dsig}"${around.markup.join('')}`,
    tag('SignedInfo', inside.markup.join(''), methods + references.join('')) + tag('SignatureValue', ''),
  );
}

function tokenTemplate(xml, issuer, audience) {
  const { inScope, markup } = xml.declarations([], 5);
  const advice = `a${xml.element(inScope)}`;
  const expires = new Date(Date.now() + HOUR).toISOString();
  return {
    generated: advice,
    template: `<Saml:Assertion xmlns:Saml="${NS.saml2}"${markup.join('')} ID="_a" Version="2.0" IssueInstant="${new Date().toISOString()}">
      <Saml:Issuer>${issuer}</Saml:Issuer>${signatureTemplate(xml, inScope, ['_a'], true)}
      <Saml:Subject><Saml:NameID>alice</Saml:NameID><Saml:SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer"/></Saml:Subject>
      <Saml:Conditions NotOnOrAfter="${expires}"><Saml:AudienceRestriction><Saml:Audience>${audience}</Saml:Audience></Saml:AudienceRestriction></Saml:Conditions>
      <Saml:Advice><Note:Note xmlns:Note="urn:note">${advice}</Note:Note></Saml:Advice></Saml:Assertion>`,
  };
}

function messageTemplate(xml) {
  const { inScope, markup } = xml.declarations([], 5);
  const note = `a${xml.element(inScope)}`;
  const stamp = `_${randomUUID()}`;
  return {
    generated: note,
    template: `<Soap:Envelope xmlns:Soap="${NS.soap[1.2]}" xmlns:Wsa="${NS.addressing['1.0']}" xmlns:Wsu="${NS.wsu}"${markup.join('')}><Soap:Header>
      <Wsa:Action>${NS.trust[13]}/RST/Issue</Wsa:Action><Wsa:To Wsu:Id="_to" Soap:mustUnderstand="true">${sts.url}/trust</Wsa:To>
      <Note:Note xmlns:Note="urn:note" Wsu:Id="_note">${note}</Note:Note>
      <Wsse:Security xmlns:Wsse="${NS.wsse}"><Wsu:Timestamp Wsu:Id="${stamp}">${dates(Date.now(), Date.now() + 5 * MINUTE)}</Wsu:Timestamp>
      ${certificateToken(signer)}${signatureTemplate(xml, inScope, [stamp, '_to', '_note'], false)}</Wsse:Security>
      </Soap:Header><Soap:Body>${buildRst()}</Soap:Body></Soap:Envelope>`,
  };
}

/**
 * A change to a declaration that nothing uses leaves the signature intact, so this tries until xmlsec1 objects.
 * Colons stay, since libxml2 refuses a relative namespace even where nothing uses it.
 */
async function withOneCharacterChanged(xml, document, generated) {
  const start = document.indexOf(generated);
  const places = Array.from(generated.matchAll(/[!-9;-~]/g), ({ index }) => start + index);
  for (;;) {
    const at = places[xml.below(places.length)];
    const changed = document.slice(0, at) + (document[at] === 'q' ? 'r' : 'q') + document.slice(at + 1);
    const wellFormed = await execute('xmllint', ['--noout', await save(changed)]);
    if (wellFormed.stderr === '' && !(await xmlsecAccepts(changed))) return changed;
  }
}

const DOORS = {
  "a partner's token": {
    make: (xml) => tokenTemplate(xml, PARTNER, sts.banner.issuer),
    // The envelope must not declare `a`, which a PrefixList may name.
    verdict: async (credential) => (await sts.ask({ credential, addressing: null })).fault?.reason ?? 'taken',
  },
  'a token in the library': {
    make: (xml) => tokenTemplate(xml, trusted.banner.issuer, REALM),
    verdict: async (token) => (await library.validate(token)).detail ?? 'taken',
  },
  'a message': {
    make: messageTemplate,
    verdict: async (message) => (await sts.post(message)).fault?.reason ?? 'taken',
  },
};

test.each(Object.keys(DOORS))(
  '%s is taken as xmlsec1 signed it, and refused once changed',
  { timeout: 0 },
  async (door) => {
    const { make, verdict } = DOORS[door];
    const disagreements = [];
    for (const seed of SEEDS) {
      const xml = xmlFrom(seed);
      const { template, generated } = make(xml);
      const document = await signed(template);
      expect(await xmlsecAccepts(document), `seed ${seed}`).toBe(true);
      // The changed one goes first, or it would be refused as a replay whatever its signature.
      const changed = await verdict(await withOneCharacterChanged(xml, document, generated));
      const intact = await verdict(document);
      if (intact !== 'taken' || !/signature/i.test(changed)) disagreements.push({ seed, intact, changed });
    }
    expect(disagreements).toEqual([]);
  },
);
