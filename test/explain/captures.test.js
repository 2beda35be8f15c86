import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, test } from 'vitest';
import { scratchFolder } from '../support/home.js';
import { assertionOfPartner } from '../support/partner.js';
import {
  buildRequest,
  entropy,
  HOUR,
  keyType,
  NS,
  PASSWORD,
  REALM,
  usernameToken,
} from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { newIdentity } from '../support/signing.js';
import {
  BINARY_FORMATS,
  har,
  http,
  indented,
  joined,
  TEXT_FORMATS,
  wcfRecord,
  withoutSecurity,
  zip,
} from './capture-files.js';

let good, refused, unrelated, identity, binds;
const sts = serverForFile(async () => {
  const folder = await scratchFolder();
  binds = join(folder, 'binds');
  const file = join(folder, 'provider.mjs');
  await writeFile(
    file,
    `import { appendFileSync } from 'node:fs';
    export default ({ binds }) => ({
      findUser: async (name) => (name === 'dora' ? { id: '1', name } : undefined),
      checkPassword: async (user, password) => (appendFileSync(binds, password + ';'), false),
    });`,
  );
  return {
    settings: {
      providers: [{ type: 'database' }, { type: 'module', name: 'corp', file, options: { binds } }],
    },
  };
});

async function exchange(id, options) {
  const url = `${sts.url}/trust/13/usernamemixed`;
  const credential = usernameToken('alice', PASSWORD, `<o:Nonce>${btoa(id)}</o:Nonce>`);
  const request = buildRequest({ to: url, messageId: `urn:${id}`, credential, ...options });
  const { status, text } = await sts.post(request);
  return { id, url, request, status, reply: text, time: new Date() };
}

beforeAll(async () => {
  identity = await newIdentity();
  good = await exchange('good');
  refused = await exchange('refused', { appliesTo: 'urn:café' });
  const url = 'https://hr.example.com/service';
  const envelope = (options) =>
    buildRequest({ action: 'urn:pay', to: url, messageId: 'urn:other', ...options });
  const reply = envelope({
    body: '<PayResponse/>',
    messageId: null,
    header: '<a:RelatesTo>urn:other</a:RelatesTo>',
  });
  unrelated = { ...good, id: 'other', url, request: envelope({ body: '<Pay/>' }), reply };
});

async function explain(input, ...flags) {
  const { code, stdout, stderr } = await sts.run(['explain', '-', '--json', ...flags], { input });
  expect(stdout + stderr).not.toContain(PASSWORD);
  const result = JSON.parse(stdout);
  expect(code).toBe(result.passed ? 0 : 1);
  const said = result.findings
    .filter(({ mark }) => mark !== 'pass')
    .map(({ text, detail, fix }) => [text, detail, fix].join(' '));
  return { ...result, codes: result.findings.flatMap(({ code }) => code ?? []), said: said.join('\n') };
}

const outcomes = ({ messages }) =>
  messages.map(
    ({ kind, findings }) => `${kind} ${findings.find(({ mark }) => mark === 'fail')?.code ?? 'ok'}`,
  );
const utf16 = (text) => Buffer.from(`\uFEFF${text}`, 'utf16le');
const remove = (xml, names) =>
  xml.replace(
    new RegExp(`(<((?:\\w+:)?(?:${names}))(?: [^>]*)?>).*?(</\\2>)`, 'g'),
    '$1\n<!-- Removed-->\n$3',
  );

describe('several messages, hours later', () => {
  const inUtf16 = ['a WCF log of both levels', "Fiddler's text export"].map((name) => [
    `${name}, in UTF-16`,
    (exchanges) => utf16(TEXT_FORMATS[name](exchanges)),
  ]);
  test.each([...Object.entries({ ...TEXT_FORMATS, ...BINARY_FORMATS }), ...inUtf16])(
    'in %s',
    async (_, write) => {
      sts.advance(3 * HOUR);
      const result = await explain(write([good, unrelated, refused]));

      expect(outcomes(result)).toEqual([
        'request ok',
        'reply ok',
        'request unknown_relying_party',
        'reply unknown_relying_party',
      ]);
      expect(result).toMatchObject({ kind: 'request', passed: false });
      expect(result.findings.find(({ mark }) => mark === 'fail')).toMatchObject({
        message: 3,
        text: expect.stringContaining('urn:café'),
      });
      expect(result.said).toMatch(/which were not checked: 2\./);
    },
  );

  test('are judged as of --at, if that is given', async () => {
    const later = new Date(Date.now() + 3 * HOUR).toISOString();
    expect(outcomes(await explain(har([good]), '--at', later))).toEqual([
      'request message_expired',
      'reply expired',
    ]);
  });
});

describe('a file', () => {
  test('is printed message by message, and passes if all do', async () => {
    const { code, stdout } = await sts.run(['explain', '-'], { input: har([unrelated, good]) });
    expect([code, stdout.match(/^(Message|The|\d).*/gm)]).toEqual([
      0,
      [
        'Message 1 of 2: a request, at entry 2',
        'The request passes.',
        'Message 2 of 2: a reply, at entry 2',
        'The reply passes.',
        '2 messages in the HAR archive: 2 passed, 0 failed.',
      ],
    ]);
  });

  test('with one message gives the members that a bare message gives', async () => {
    const input = `REQ_OUT\n    Address: ${good.url}\n    Payload: ${buildRequest()}\n`;
    expect(Object.keys(await sts.json(['explain', '-'], { input }))).toEqual(['kind', 'findings', 'passed']);
  });

  test.each([
    ['any log', (xml) => `2026-01-31 DEBUG XML sent:\n${xml}\nDone.\n`],
    ['a string literal', (xml) => `sent ${JSON.stringify(indented(xml))}\n`],
    [
      'a log in Windows-1252',
      (xml) => Buffer.from(`sent ${xml.replace('<s:Body>', '<!--é-->$&')}`, 'latin1'),
    ],
    [
      "a copy from WCF's viewer",
      (xml) =>
        '<HttpRequest><Method>POST</Method><WebHeaders><Content-Type>text/xml</Content-Type></WebHeaders></HttpRequest>' +
        xml.replace(
          '<s:Header>',
          '$&<To s:mustUnderstand="1" xmlns="http://schemas.microsoft.com/ws/2005/05/addressing/none">x</To>',
        ),
    ],
  ])('may hold a request in %s', async (_, write) => {
    expect(await explain(write(buildRequest()))).toMatchObject({ kind: 'request', passed: true });
  });

  test("may be curl -v's output, with its remarks in the middle of the body", async () => {
    const body = `${good.reply.slice(0, 4096)}* Connection #0 to host localhost left intact\n${good.reply.slice(4096)}`;
    const result = await explain(
      `> POST /trust HTTP/2\r\n> \r\n} [9 bytes data]\n< HTTP/2 200 \r\n< content-type: application/soap+xml\r\n< \r\n{ [5 bytes data]\n${body}`,
    );
    expect(result).toMatchObject({
      kind: 'reply',
      passed: true,
      said: expect.stringContaining('only the reply'),
    });
  });

  test("may hold a reply in a browser's WS-Federation form", async () => {
    const form = new URLSearchParams({
      wa: 'wsignin1.0',
      wresult: /<s:Body>(.*)<\/s:Body>/.exec(good.reply)[1].replace('>', ` xmlns:u="${NS.wsu}">`),
    });
    const input = http('POST /signin HTTP/1.1', form.toString(), {
      'Content-Type': 'application/x-www-form-urlencoded',
    });
    expect(await explain(input)).toMatchObject({ kind: 'reply', passed: true });
  });

  test('does not fail by the challenge that comes before HTTP Basic', async () => {
    const post = (headers) =>
      http('POST /trust/13/usernamebasictransport HTTP/1.1', buildRequest({ credential: null }), headers);
    const input = joined(
      post(),
      http('HTTP/1.1 401 Unauthorized', ''),
      post({ Authorization: `Basic ${btoa(`alice:${PASSWORD}`)}` }),
    );
    expect(await explain(input)).toMatchObject({ kind: 'request', passed: true });
  });

  test('of retries costs the directory one failed bind, and a mask costs none', async () => {
    const requests = ['stale', 'XXX', 'stale'].map((password) => buildRequest({ user: 'dora', password }));
    expect([outcomes(await explain(requests.join('\n'))), await readFile(binds, 'utf8')]).toEqual([
      ['request wrong_credentials', 'request credentials_removed', 'request wrong_credentials'],
      'stale;',
    ]);
  });

  test('does not excuse a token that was changed as well as indented', async () => {
    expect((await explain(`got ${indented(good.reply.replace('>alice<', '>root<'))}`)).codes).toEqual([
      'bad_signature',
    ]);
  });

  test("does not show a password that another server's fault repeats", async () => {
    const reply = `<Envelope xmlns="${NS.soap[1.2]}"><Body><Fault><Text>No login with ${PASSWORD}.</Text></Fault></Body></Envelope>`;
    expect((await explain(har([{ ...good, status: 500, reply }]))).said).toContain('No login with ….');
  });
});

describe('a compressed body', () => {
  const reply = (body, coding) => http('HTTP/1.1 200 OK', body, { 'Content-Encoding': coding });
  test.each([
    ['gzip', gzipSync],
    ['deflate', deflateSync],
    ['deflate', deflateRawSync],
    ['br', brotliCompressSync],
  ])('is read in %s, with or without its headers', async (coding, compress) => {
    for (const input of [reply(compress(good.reply), coding), compress(good.reply)])
      expect(await explain(input)).toMatchObject({ kind: 'reply', passed: true });
  });

  test.each([
    ['too large', () => reply(gzipSync(Buffer.alloc(2 << 20)), 'gzip'), 'expands to more than 1 MiB'],
    ['saved as text', () => reply(gzipSync(good.reply).toString(), 'gzip'), 'truncated or damaged'],
    ['in an unknown coding', () => reply('\u0001\u0002', 'zstd'), '"zstd"'],
  ])('is named if it is %s', async (_, input, text) => {
    expect(await explain(input())).toMatchObject({
      codes: ['unreadable_format'],
      said: expect.stringContaining(text),
    });
  });

  test('fails a request as the server does, and the later steps follow', async () => {
    const input = http('POST /trust HTTP/1.1', gzipSync(buildRequest({ appliesTo: 'urn:x' })), {
      'Content-Encoding': 'gzip',
    });
    expect((await explain(input)).codes).toEqual(['unsupported_encoding', 'unknown_relying_party']);
  });
});

describe('what a capture lacks is not blamed on the message:', () => {
  const secrets = 'Username|Password|Nonce|BinarySecret';
  const withEntropy = (rst = '') => buildRequest({ rst: rst + entropy(Buffer.alloc(32)) });
  test.each([
    ['credentials that WCF removed', () => remove(withEntropy(), secrets), []],
    [
      'the same, for an unknown party',
      () => wcfRecord('TransportSend', remove(refused.request, secrets)),
      ['unknown_relying_party'],
    ],
    [
      'the same, for a key that cannot be had',
      () => remove(withEntropy(keyType('SymmetricKey')), secrets),
      ['no_encryption_certificate'],
    ],
    [
      'a certificate',
      () => buildRequest({ credential: '<o:BinarySecurityToken><!-- Removed--></o:BinarySecurityToken>' }),
      [],
    ],
    ["CXF's mask", () => buildRequest({ password: 'XXX' }), []],
    ['asterisks', () => buildRequest({ password: '********' }), []],
    [
      'a masked header',
      () =>
        http('POST /trust/13/usernamebasictransport HTTP/1.1', buildRequest({ credential: null }), {
          Authorization: 'Basic [redacted]',
        }),
      [],
    ],
    [
      'a record of the service level',
      () => wcfRecord('ServiceLevelSendRequest', withoutSecurity(good.request)),
      [],
    ],
  ])('%s', async (_, input, others) => {
    const result = await explain(input());
    expect(result).toMatchObject({
      kind: 'request',
      passed: false,
      codes: ['credentials_removed', ...others],
    });
    expect(result.said).not.toMatch(/wrong|missing/);
  });

  test.each([
    [
      'the end of a WCF log',
      () => TEXT_FORMATS['a WCF log of both levels']([good]).replace(/(<Subject>)[^]*/, '$1'),
      'autoflush',
    ],
    [
      'a body in a WCF log',
      () =>
        wcfRecord('TransportSend', good.request) +
        wcfRecord('TransportReceive', good.reply.replace(/<s:Body>.*Body>/, '')),
      'logEntireMessage',
    ],
    [
      'the end of a payload in CXF',
      () => TEXT_FORMATS['a CXF log as JSON lines']([{ ...good, reply: good.reply.slice(0, 3000) }]),
      'limit',
    ],
    [
      'the end of a message in Metro',
      () => TEXT_FORMATS['a Metro dump']([{ ...good, reply: good.reply.slice(0, 4096) }]),
      'dumpTreshold',
    ],
    ['a body in HAR', () => har([good], () => ({})), 'with content'],
  ])('%s', async (_, input, advice) => {
    const result = await explain(input());
    expect([result.kind, ...outcomes(result)]).toEqual(['reply', 'request ok', 'reply truncated']);
    expect(result.said).toContain(advice);
  });
});

describe('a token that was not checked', () => {
  const JWT = 'eyJhbGciOiJSUzI1NiJ9.eyJzdWIiOiJhbGljZSJ9.c2ln';
  const encrypted = `<EncryptedAssertion xmlns="${NS.saml2}"><EncryptedData xmlns="http://www.w3.org/2001/04/xmlenc#"/></EncryptedAssertion>`;
  test.each([
    ['encrypted', () => encrypted],
    ['JWT', () => `<BinarySecurityToken xmlns="${NS.wsse}">${btoa(JWT)}</BinarySecurityToken>`],
    ['JWT', () => JWT],
    ['AttributeValue was removed', (token) => remove(token, 'AttributeValue')],
  ])('is said to be so (%s), and fails only if it came alone', async (text, replace) => {
    const [token] = /<Assertion.*<\/Assertion>/.exec(good.reply);
    const { code, stdout } = await sts.run(['explain', '-'], {
      input: good.reply.replace(token, replace(token)),
    });

    expect([code, stdout]).toEqual([
      0,
      expect.stringMatching(new RegExp(`\\? token .*${text}.*not checked[^]*not all of it was checked`)),
    ]);
    expect(await explain(replace(token))).toMatchObject({
      kind: 'token',
      passed: false,
      codes: ['not_checked'],
    });
  });
});

describe('a SHA-1 signature', () => {
  const algorithms = { method: `${NS.dsig}rsa-sha1`, digest: `${NS.dsig}sha1` };
  const signed = () =>
    assertionOfPartner({ issuer: 'urn:partner', audience: REALM, signer: identity, algorithms });
  test.each([
    ['alone', (token) => token],
    ['in a reply', (token) => good.reply.replace(/<Assertion.*<\/Assertion>/, token)],
    ['as a credential', (token) => buildRequest({ credential: token })],
  ])('is told from a broken one, %s', async (place, wrap) => {
    if (place === 'as a credential')
      await sts.must([
        'issuer',
        'add',
        'partner',
        '--issuer',
        'urn:partner',
        '--cert',
        await sts.write('p.crt', identity.cert),
      ]);
    const [intact, broken] = [
      await explain(wrap(signed())),
      await explain(wrap(signed().replace('>alice<', '>root<'))),
    ];

    expect([intact.passed, broken.passed]).toEqual([false, false]);
    expect(intact.said).toMatch(/intact, but uses SHA-1.*SHA-256/);
    expect(intact.said).not.toContain('PreserveWhitespace');
    expect(broken.said).toMatch(/does not match the token.*SHA-1/);
  });
});

test.each([
  [
    'pcap',
    () => joined(Buffer.from('d4c3b2a102000400', 'hex'), '\n', http('POST /trust HTTP/1.1', good.request)),
  ],
  ['ETL', () => joined(Buffer.from('00000100', 'hex'), Buffer.alloc(68), Buffer.from('020002c0', 'hex'))],
  ['binary XML', () => Buffer.from('56020b0173040b016106', 'hex')],
  ['zip archive', () => zip({ 'notes.txt': 'x' })],
  ['protected by a password', () => zip({ 'raw/1_c.txt': 'x' }, 1)],
  ['damaged', () => zip({ 'raw/1_c.txt': 'x' }).subarray(0, 60)],
  ['certificate', () => identity.cert],
  ['certificate', () => identity.certificate.raw],
  ['private key', () => identity.key],
  ['HTML', () => '<!DOCTYPE html><html>a&nbsp;b</html>'],
  ['HAR archive that is truncated', () => har([good]).slice(0, 2000)],
  ['JSON', () => '{"item": []}'],
  ['WCF trace with no messages', () => '<E2ETraceEvent></E2ETraceEvent><E2ETraceEvent>'],
  ['no SOAP message', () => '09:30:00 INFO: a & b\n'],
  ['no WS-Trust message', () => har([unrelated, unrelated])],
])('a file that cannot be read is named: %s', async (name, input) => {
  expect(await explain(input())).toMatchObject({
    kind: 'file',
    passed: false,
    said: expect.stringContaining(name),
  });
});

test("a proxy's page is named with its status", async () => {
  expect((await explain(http('HTTP/1.1 502 Bad Gateway', '<html>a & b</html>'))).said).toMatch(
    /502.*HTML page/,
  );
});

test.each([
  ['one in a password', true, () => buildRequest().replace(PASSWORD, 'a&b')],
  ['one in an attribute of the root', true, () => '<Envelope a="b&c"/>'],
  ['half a message', false, () => buildRequest().slice(0, 700)],
  ['a message that ends within a reference', false, () => '<Envelope>a&am'],
  ['text after the message', false, () => `${buildRequest()} this & that, and more`],
  ['a no-break space', false, () => '<Envelope\u00a0a="b"/>'],
  ['a form', false, () => 'user=alice&password=secret-of-alice'],
])('for %s, advice about ampersands is given: %s', async (_, isGiven, body) => {
  const { outcome, fault } = await sts.post(body());
  const { said } = await explain(http('POST /trust HTTP/1.1', body()));
  expect([outcome, fault.reason.includes('&'), said.includes('&')]).toEqual([
    'malformed_xml',
    isGiven,
    isGiven,
  ]);
});
