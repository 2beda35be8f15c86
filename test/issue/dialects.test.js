import { describe, expect, test } from 'vitest';
import { childElements, readXml } from '../support/reply.js';
import { buildRequest, buildRst, NS, REALM } from '../support/requests.js';
import { serverForFile } from '../support/server.js';

const sts = serverForFile();

const REPLY = {
  13: {
    action: 'http://docs.oasis-open.org/ws-sx/ws-trust/200512/RSTRC/IssueFinal',
    body: 'RequestSecurityTokenResponseCollection',
  },
  2005: {
    action: 'http://schemas.xmlsoap.org/ws/2005/02/trust/RSTR/Issue',
    body: 'RequestSecurityTokenResponse',
  },
};

const combinations = ['13', '2005'].flatMap((trust) =>
  ['1.1', '1.2'].flatMap((soap) => ['1.0', '2004', null].map((addressing) => ({ trust, soap, addressing }))),
);

describe.each(combinations)(
  'WS-Trust $trust, SOAP $soap, addressing $addressing',
  ({ trust, soap, addressing }) => {
    const paths = [
      '/trust',
      '/trust/13/usernamemixed',
      '/trust/2005/usernamemixed',
      '/adfs/services/trust/13/UsernameMixed',
    ];

    test.each(paths)('is answered in kind at %s', async (path) => {
      const reply = await sts.ask({ trust, soap, addressing, messageId: 'urn:uuid:<1>' }, { path });

      expect(reply.status).toBe(200);
      expect(reply.headers['content-type']).toBe(
        `${soap === '1.1' ? 'text/xml' : 'application/soap+xml'}; charset=utf-8`,
      );
      expect(reply.document.documentElement.namespaceURI).toBe(NS.soap[soap]);
      expect(childElements(reply.first('Body')).map((node) => [node.namespaceURI, node.localName])).toEqual([
        [NS.trust[trust], REPLY[trust].body],
      ]);
      expect(reply.all('RequestSecurityTokenResponse')).toHaveLength(1);
      expect(reply.first('Action')?.namespaceURI).toBe(NS.addressing[addressing]);
      expect(reply.textOf('Action')).toBe(addressing ? REPLY[trust].action : undefined);
      expect(reply.textOf('RelatesTo')).toBe(addressing ? 'urn:uuid:<1>' : undefined);
    });

    test('gets its fault in kind, with a Timestamp', async () => {
      const reply = await sts.ask({ trust, soap, addressing, appliesTo: 'urn:nobody' });

      expect(reply.status).toBe(500);
      expect(reply.document.documentElement.namespaceURI).toBe(NS.soap[soap]);
      expect(reply.fault).toMatchObject({ namespace: NS.trust[trust], local: 'InvalidScope' });
      expect(reply.first('Action')?.namespaceURI).toBe(NS.addressing[addressing]);
      expect(reply.all('Timestamp')).toHaveLength(1);
    });
  },
);

describe('the reply', () => {
  test('has only children that Windows Identity Foundation knows, and no white space', async () => {
    const reply = await sts.ask({ rst: '<t:Renewing/><t:EncryptionAlgorithm>urn:x</t:EncryptionAlgorithm>' });

    expect(
      childElements(reply.first('RequestSecurityTokenResponse'))
        .map((node) => node.localName)
        .join(' '),
    ).toBe(
      'Lifetime AppliesTo RequestedSecurityToken RequestedAttachedReference RequestedUnattachedReference TokenType RequestType KeyType',
    );
    expect(reply.text).not.toMatch(/>\s+</);
  });

  test('refers to the assertion by a KeyIdentifier, twice', async () => {
    const reply = await sts.ask();
    const profile = 'http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile-1.1';
    const expected = [
      `${profile}#SAMLID`,
      reply.first('Assertion').getAttribute('ID'),
      `${profile}#SAMLV2.0`,
    ];

    const references = reply
      .all('KeyIdentifier')
      .map((node) => [
        node.getAttribute('ValueType'),
        node.textContent,
        node.parentNode.getAttributeNS(
          'http://docs.oasis-open.org/wss/oasis-wss-wssecurity-secext-1.1.xsd',
          'TokenType',
        ),
      ]);
    expect(references).toEqual([expected, expected]);
  });

  test('has a Lifetime that agrees with the assertion, in the form that WCF parses', async () => {
    const reply = await sts.ask();
    const [created, expires] = childElements(reply.first('Lifetime')).map((node) => node.textContent);

    expect(created).toMatch(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/);
    expect(readXml(reply.token).first('Conditions').getAttribute('NotOnOrAfter')).toBe(expires);
  });

  test('echoes a Context, and never invents one', async () => {
    const context = async (request) =>
      (await sts.ask(request)).first('RequestSecurityTokenResponse').getAttributeNode('Context')?.value;

    expect(await context({ context: 'a "b" & <c>' })).toBe('a "b" & <c>');
    expect(await context({ context: 'x', trust: '2005' })).toBe('x');
    expect(await context({})).toBeUndefined();
  });

  test('has a Security header only if the request had a Timestamp', async () => {
    expect(childElements((await sts.ask()).first('Security')).map((node) => node.localName)).toEqual([
      'Timestamp',
    ]);
    expect((await sts.ask({ stamp: null })).first('Security')).toBeUndefined();
  });

  test.each([
    ['2005', 'KeyType', `${NS.identity}/NoProofKey`],
    ['2005', 'KeyType', `${NS.trust[2005]}/Bearer`],
    ['13', 'KeyType', `${NS.trust[13]}/Bearer`],
    ['13', 'TokenType', NS.saml2],
    ['13', 'TokenType', 'http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile-1.1#SAMLV2.0'],
  ])('in %s repeats the %s %s', async (trust, name, value) => {
    expect((await sts.ask({ trust, rst: `<t:${name}>${value}</t:${name}>` })).textOf(name)).toBe(value);
  });
});

describe('a request may', () => {
  test('be in the 1.4 namespace with 1.3 values, as .NET writes it', async () => {
    const reply = await sts.ask({
      body: buildRst().replace(`xmlns:t="${NS.trust[13]}"`, `xmlns:t="${NS.trust14}"`),
    });
    expect(reply.textOf('Action')).toBe(REPLY[13].action);
  });

  test('spell messageID as MSAL for Java does, or leave it out', async () => {
    const lowerCase = buildRequest({ messageId: 'urn:m' }).replaceAll('a:MessageID', 'a:messageID');
    expect((await sts.post(lowerCase)).textOf('RelatesTo')).toBe('urn:m');
    expect(await sts.ask({ messageId: null })).toMatchObject({
      outcome: 'ok',
      text: expect.not.stringContaining('RelatesTo'),
    });
  });

  test("put AppliesTo in CXF's namespace, and gets it back there", async () => {
    const reply = await sts.post(buildRequest().replace(NS.policy, 'http://www.w3.org/ns/ws-policy'));
    expect([reply.first('AppliesTo').namespaceURI, reply.textOf('Address')]).toEqual([
      'http://www.w3.org/ns/ws-policy',
      REALM,
    ]);
  });

  const utf16 = (text) => Buffer.from(text, 'utf16le');
  const indented = (text) =>
    text.replace(/></g, '>\r\n\t<').replace(/>(https?:[^<]+|alice)</g, '>\r\n  $1\r\n<');
  test.each([
    ['in UTF-8 with a byte-order mark', (text) => `\uFEFF${text}`],
    ['in UTF-16LE', (text) => utf16(text)],
    [
      'in UTF-16LE with a byte-order mark',
      (text) => utf16(`\uFEFF<?xml version="1.0" encoding="UTF-16"?>${text}`),
    ],
    ['in UTF-16BE', (text) => utf16(text).swap16()],
    ['in UTF-16BE with a byte-order mark', (text) => utf16(`\uFEFF${text}`).swap16()],
    ['in UTF-8 that calls itself UTF-16', (text) => `<?xml version="1.0" encoding="utf-16"?>${text}`],
    ['after a blank line', (text) => `\n  <?xml version="1.0"?>${text}`],
    ['indented', indented],
    [
      'with other prefixes',
      (text) =>
        text
          .replace(/(<\/?| |xmlns:)s\b/g, '$1soap-env')
          .replace(/(<\/?)t:/g, '$1')
          .replace('xmlns:t', 'xmlns'),
    ],
    [
      'with its children in another order',
      (text) =>
        text
          .replace(/(<u:Timestamp.*Timestamp>)(.*UsernameToken>)/, '$2$1')
          .replace(/(<t:RequestType>.*RequestType>)(.*AppliesTo>)/, '$2$1'),
    ],
    [
      'with the password in CDATA and no Type',
      (text) => text.replace(/<o:Password [^>]*>([^<]*)/, '<o:Password><![CDATA[$1]]>'),
    ],
  ])('come %s', async (_, respell) => {
    expect(
      (await sts.post(respell(buildRequest({ context: 'é😀' }))))
        .first('RequestSecurityTokenResponse')
        .getAttribute('Context'),
    ).toBe('é😀');
  });
});

describe('the Action must agree with the RequestType', () => {
  const validate = `${NS.trust[13]}/RST/Validate`;
  test.each([
    ['wsa:Action', { action: validate }, {}],
    ['another version', { action: `${NS.trust[2005]}/RST/Issue` }, {}],
    ['SOAPAction', { soap: '1.1', addressing: null }, { soapaction: `"${validate}"` }],
    ['the content type', {}, { 'content-type': `application/soap+xml; action="${validate}"` }],
  ])('in %s', async (_, request, headers) => {
    expect((await sts.ask(request, { headers })).outcome).toBe('action_mismatch');
  });

  test('and an empty SOAPAction says nothing', async () => {
    expect(
      (await sts.ask({ soap: '1.1', addressing: null }, { headers: { soapaction: '""' } })).outcome,
    ).toBe('ok');
  });
});
