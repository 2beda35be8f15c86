// What CXF, Metro and Rampart send, to the middleware and to the server, which share the code that reads it.
import { createHmac, randomBytes } from 'node:crypto';
import { ExclusiveCanonicalization } from 'xml-crypto';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { onlineValidator, requireToken } from '../../src/client/index.js';
import { contextIn, OPEN_CONTEXT } from '../support/contexts.js';
import { addPartyWithCertificate } from '../support/federation.js';
import { metroCertificate, metroMessage, sha1Digest } from '../support/metro.js';
import { parseDom, readXml } from '../support/reply.js';
import { buildRequest, buildRst, keyType, NS, tokenType, wrapIn } from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { startService } from '../support/service.js';
import { certificateToken, EXCLUSIVE, signMessage } from '../support/signing.js';

const ADDRESS = 'https://service.example.com/hr';
const SC = {
  13: 'http://docs.oasis-open.org/ws-sx/ws-secureconversation/200512',
  2005: 'http://schemas.xmlsoap.org/ws/2005/02/sc',
};
const sts = serverForFile();
let service, identity, symmetric, asymmetric;

const issue = async (rst = '') =>
  contextIn(await sts.ask({ appliesTo: ADDRESS, rst: keyType('SymmetricKey') + rst }));

beforeAll(async () => {
  // One key pair serves as the service's and as alice's, since making one is slow.
  identity = await addPartyWithCertificate(sts, ADDRESS);
  await sts.must(['user', 'set', 'alice', '--certificate', await sts.write('alice.crt', identity.cert)]);
  const { apiKey, key } = identity;
  const validator = onlineValidator({ url: sts.url, ca: sts.ca, apiKey, decryptionKey: key });
  service = await startService();
  service.guards = [requireToken({ validator, address: ADDRESS })];
  symmetric = await issue();
  const token = await sts.token({ appliesTo: ADDRESS, rst: wrapIn('UseKey', certificateToken(identity)) });
  asymmetric = { token, key };
});
afterAll(() => service.stop());

const call = (options) =>
  metroMessage({ to: ADDRESS, action: 'urn:hr/Read', body: '<Read/>', ...symmetric, ...options });
const request = (options) =>
  metroMessage({
    to: `${sts.url}/trust`,
    action: `${NS.trust[2005]}/RST/Issue`,
    body: buildRst({ trust: '2005' }),
    token: metroCertificate(identity),
    key: identity.key,
    ...options,
  });
const outcome = async (message, receiver = service) => (await receiver.post(message)).outcome;
const reason = async (message, receiver = service) => (await receiver.post(message)).fault?.reason;
const referenceTo = (uri, attributes = '') =>
  `<wsse:SecurityTokenReference${attributes}><wsse:Reference URI="${uri}"/></wsse:SecurityTokenReference>`;

describe('a derived key', () => {
  function derive(
    secret,
    nonce,
    { offset = 0, length = 32, label = 'WS-SecureConversation'.repeat(2) } = {},
  ) {
    const hmac = (...parts) => createHmac('sha1', secret).update(Buffer.concat(parts)).digest();
    const seed = Buffer.concat([Buffer.from(label), nonce]);
    let stream = Buffer.alloc(0);
    for (let a = hmac(seed); stream.length < offset + length; a = hmac(a))
      stream = Buffer.concat([stream, hmac(a, seed)]);
    return stream.subarray(offset, offset + length);
  }

  /** `fields` are the DerivedKeyToken's children, and `meaning` is what they should come to. */
  function derived(fields = {}, meaning = {}, options = {}) {
    const { holder = symmetric, version = 13, attributes = '', source = '#token', uri = '#dk' } = options;
    const nonce = randomBytes(18);
    const children = Object.entries({ Nonce: nonce.toString('base64'), ...fields })
      .filter(([, text]) => text !== null)
      .map(([name, text]) => `<c:${name}>${text}</c:${name}>`);
    const token = `<c:DerivedKeyToken xmlns:c="${SC[version]}" wsu:Id="dk"${attributes}>${referenceTo(source)}${children.join('')}</c:DerivedKeyToken>`;
    return {
      token: options.isFirst ? token + holder.token : holder.token + token,
      key: derive(holder.key, nonce, meaning),
      keyInfo: referenceTo(uri),
    };
  }

  test.each([
    ['only a Nonce', {}, {}],
    ["Java's fields", { Offset: 0, Length: 24 }, { length: 24 }],
    ['the namespace of 2005', { Offset: 0, Length: 16 }, { length: 16 }, { version: 2005 }],
    ["Rampart's Length in bits", { Length: 192 }, { length: 192 }],
    ['an Offset', { Offset: '\n 45 ' }, { offset: 45 }],
    ['a Generation', { Generation: 2, Length: 24 }, { offset: 48, length: 24 }],
    ['a Label', { Label: ' Grüße ' }, { label: ' Grüße ' }],
    ['an Algorithm', {}, {}, { attributes: ` Algorithm="${SC[2005]}/dk/p_sha1"` }],
    ['a reference with no #', {}, {}, { uri: 'dk' }],
    ['its source after it', {}, {}, { isFirst: true }],
  ])('passes with %s', async (_, ...parts) => {
    expect((await service.post(call(derived(...parts)))).textOf('Caller')).toBe('alice');
  });

  test.each([
    ['Length is "0"', { Length: 0 }, { length: 0 }],
    ['Length is "15"', { Length: 15 }, { length: 15 }],
    ['Length is "2000000000"', { Length: 2e9 }],
    ['Length is "0x20"', { Length: '0x20' }],
    ['Offset is "-1"', { Offset: -1 }],
    ['Offset is "2000000000"', { Offset: 2e9 }],
    ['Generation is "33"', { Generation: 33 }],
    ['Generation and Offset disagree', { Generation: 1, Offset: 0 }],
    ['Nonce is missing', { Nonce: null }],
    ['Nonce is missing, empty or not base64', { Nonce: '*' }],
    ['Label and Nonce have more', { Label: 'x'.repeat(1024) }],
    ['Algorithm is "urn:other"', {}, {}, { attributes: ' c:Algorithm="urn:other"' }],
    ['source is another derived key', {}, {}, { source: '#dk' }],
  ])('is refused if its %s', async (problem, ...parts) => {
    expect(await reason(call(derived(...parts)))).toContain(`The derived key's ${problem}`);
  });

  test("must come from the token's own key, and be the one that signs", async () => {
    const other = { token: symmetric.token, key: (await issue()).key };
    for (const parts of [
      derived({}, {}, { holder: other }),
      { ...derived(), key: symmetric.key },
      derived({}, {}, { holder: { token: asymmetric.token, key: identity.certificate.raw } }),
    ])
      expect(await outcome(call(parts))).toBe('bad_message_signature');
  });

  test('may be implied by the reference in KeyInfo, or by one that it points to', async () => {
    for (const standsAlone of [false, true]) {
      const nonce = randomBytes(16);
      const attributes = ` xmlns:c="${SC[13]}" wsu:Id="str" c:Nonce="${nonce.toString('base64')}" c:Length="24"`;
      const implied = referenceTo('#token', attributes);
      const parts = standsAlone
        ? { token: symmetric.token + implied, keyInfo: referenceTo('#str') }
        : { keyInfo: implied };
      expect(await outcome(call({ ...parts, key: derive(symmetric.key, nonce, { length: 24 }) }))).toBe('ok');
    }
  });

  test('signs one message only, whatever its MessageID', async () => {
    const parts = { ...derived(), now: Date.now() };
    expect([await outcome(call(parts)), await outcome(call(parts))]).toEqual(['ok', 'replayed']);
  });

  test("may come from a security context's key, at the middleware and at the server", async () => {
    const opening = { ...OPEN_CONTEXT, body: buildRst({ appliesTo: null }) };
    const ours = contextIn(await service.post(call({ ...derived(), ...opening })));
    expect(await outcome(call(derived({}, {}, { holder: ours })))).toBe('ok');
    const servers = contextIn(await sts.ask(OPEN_CONTEXT));
    expect((await sts.post(request(derived({}, {}, { holder: servers })))).token).toContain('>alice<');
    const stolen = { ...servers, key: ours.key };
    expect(await outcome(request(derived({}, {}, { holder: stolen })), sts)).toBe('bad_message_signature');
  });
});

describe("Metro's messages", () => {
  test.each([
    ['a certificate at the server', () => [sts, request]],
    ['a symmetric key at the middleware', () => [service, call]],
    ['a public key at the middleware', () => [service, (options) => call({ ...asymmetric, ...options })]],
  ])('of one second share a signature and pass, but a copy does not: %s', async (_, partsOf) => {
    const [[receiver, build], now] = [partsOf(), Date.now()];
    const [first, second] = [build({ now }), build({ now })];
    expect(readXml(first).textOf('SignatureValue')).toBe(readXml(second).textOf('SignatureValue'));
    for (const message of [first, second]) expect((await receiver.post(message)).text).toContain('>alice<');
    for (const message of [first, second]) expect(await outcome(message, receiver)).toBe('replayed');
  });

  test.each(['S:mustUnderstand="1"', 'S:mustUnderstand="false"', ''])(
    'pass with the flag [%s]',
    async (flag) => {
      expect(await outcome(call().replace('S:mustUnderstand="true"', flag))).toBe('ok');
    },
  );
});

describe('the STR-Transform', () => {
  const canonicalOf = (token) => new ExclusiveCanonicalization().process(parseDom(token).documentElement, {});
  const signing = ({ token, key }, name, bytes) =>
    call({
      token: `${token}<wsse:SecurityTokenReference wsu:Id="str"><wsse:KeyIdentifier>${name}</wsse:KeyIdentifier></wsse:SecurityTokenReference>`,
      key,
      alsoSigned:
        '<ds:Reference URI="#str"><ds:Transforms><ds:Transform Algorithm="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-soap-message-security-1.0#STR-Transform">' +
        `<wsse:TransformationParameters><ds:CanonicalizationMethod Algorithm="${EXCLUSIVE}"></ds:CanonicalizationMethod>` +
        `</wsse:TransformationParameters></ds:Transform></ds:Transforms>${sha1Digest(bytes)}</ds:Reference>`,
    });

  test('signs a token, with an empty default namespace, and nothing but a token', async () => {
    const holder = await issue(tokenType(NS.saml11));
    const canonical = canonicalOf(holder.token).replace(' ', ' xmlns="" ');
    const [, id] = /AssertionID="([^"]+)"/.exec(holder.token);
    expect(await outcome(signing(holder, id, canonical))).toBe('ok');
    expect(await outcome(signing(holder, id, canonical.replace('alice', 'bob')))).toBe(
      'bad_message_signature',
    );
    for (const name of ['unknown', '_1'])
      expect(await reason(signing(holder, name, canonical))).toContain(
        'is not a header, a token or the Body',
      );
  });

  test('may name a token only once', async () => {
    const holder = await issue();
    const twice = (await signing(holder, /ID="([^"]+)"/.exec(holder.token)[1], '')).replace(
      /<wsse:SecurityTokenReference wsu:Id="str">.*?<\/wsse:SecurityTokenReference>|<ds:Reference URI="#str">.*?<\/ds:Reference>/g,
      (part) => part + part.replace('str"', 'str2"'),
    );
    expect(await reason(twice)).toContain('names a token twice');
  });

  test('signs an encrypted token as it was sent', async () => {
    await sts.must(['rp', 'set', ADDRESS, '--encrypt']);
    const holder = await issue();
    await sts.must(['rp', 'set', ADDRESS, '--no-encrypt']);
    expect(holder.token).toMatch(/^<EncryptedAssertion/);
    expect(await outcome(signing(holder, '_inner-id', canonicalOf(holder.token)))).toBe('ok');
  });
});

describe('an RSA signature', () => {
  test('that leaves out To gets the lines to add to the policy', async () => {
    const advice =
      `add <sp:SignedParts><sp:Header Name="To" Namespace="${NS.addressing['1.0']}"/></sp:SignedParts> ` +
      'to the wsp:Policy inside sp:EndorsingSupportingTokens';
    expect(await reason(request({ signsTo: false }), sts)).toContain(advice);
    expect(await reason(call({ ...asymmetric, signsTo: false }))).toContain(advice);
    const message = buildRequest({ soap: '1.1', addressing: '2004', credential: asymmetric.token });
    const { fault } = await service.post(signMessage(message, identity.key, { ids: ['_0'] }), {
      soap: '1.1',
    });
    expect(fault.reason).toContain(advice.replace(NS.addressing['1.0'], NS.addressing[2004]));
  });

  test("for another address is told of the middleware's option", async () => {
    expect(await reason(call({ ...asymmetric, to: 'https://other.example.com/' }))).toContain(
      'address option',
    );
  });

  test('passes with its certificate beside the token', async () => {
    expect(await outcome(call({ ...asymmetric, token: metroCertificate(identity) + asymmetric.token }))).toBe(
      'ok',
    );
  });
});

describe('canonical form', () => {
  const unused = Array.from({ length: 100 }, (_, index) => `p${index}`).join(' ');

  test.each([
    ['tabs', (list) => `&#x9;${list.replaceAll(' ', '&#x9;')}`],
    ['#default', (list) => `#default ${list}`],
    ['100 prefixes', (list) => `${unused} ${list}`],
  ])('takes a PrefixList with %s', async (_, listed) => {
    expect(await outcome(call({ listed, signsTo: true }))).toBe('ok');
  });

  const withSignedBody = (body) =>
    call({
      body,
      alsoSigned:
        `<ds:Reference URI="#body"><ds:Transforms><ds:Transform Algorithm="${EXCLUSIVE}"></ds:Transform></ds:Transforms>` +
        `${sha1Digest(`<S:Body xmlns:S="${NS.soap[1.2]}" xmlns:wsu="${NS.wsu}" wsu:Id="body">${body}</S:Body>`)}</ds:Reference>`,
    }).replace('<S:Body', '$& wsu:Id="body"');

  test('keeps the spaces around a namespace in a signed Body', async () => {
    const message = withSignedBody('<h:Read xmlns:h=" urn:hr "></h:Read>');
    expect(await outcome(message.replace('" urn:hr "', '"urn:hr"'))).toBe('bad_message_signature');
    expect(await outcome(message)).toBe('ok');
  });

  test('refuses a processing instruction in a signed part by name', async () => {
    expect(await reason(withSignedBody('<Read><?page 2?></Read>'))).toContain('processing instruction');
  });
});
