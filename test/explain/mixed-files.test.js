import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { buildRequest, NS, PASSWORD, REALM } from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { har, http, joined, wcfRecord, zip } from './capture-files.js';

const sts = serverForFile();

async function explain(input, ...flags) {
  const { code, stdout } = await sts.run(['explain', '-', '--json', ...flags], { input });
  expect(stdout).not.toContain(PASSWORD);
  const { kind, findings, messages } = JSON.parse(stdout);
  const codes = findings.flatMap((finding) => finding.code ?? []);
  return { exit: code, kind, codes, places: messages?.map(({ place }) => place), said: stdout };
}

const good = (options) => buildRequest({ messageId: null, ...options });
const bad = () => good({ appliesTo: 'urn:café' });
const post = (body, headers) => http('POST /trust HTTP/1.1', body, headers);
const cxf = (xml) => `09:30 INFO REQ_OUT\n    Address: https://localhost/trust\n    Payload: ${xml}\n`;
const utf16 = (text) => Buffer.from(text, 'utf16le');
const html = (xml) =>
  xml.replace(/[&<>"]/g, (c) => `&${{ '&': 'amp', '<': 'lt', '>': 'gt', '"': 'quot' }[c]};`);

describe('no message is dropped from', () => {
  const WRITERS = {
    CXF: cxf,
    Metro: (xml) => `---[HTTP request - https://localhost/trust]---\n${xml}${'-'.repeat(20)}\n`,
    WCF: (xml) => `${wcfRecord('TransportSend', xml)}\n`,
    HTTP: (xml) => `${post(xml)}\n`,
    'a wire log': (xml) =>
      `${post(xml)}`.replace(/(.*)\r\n|(.+)/g, (_, head, body) => `>> "${body ?? `${head}[\\r][\\n]`}"\n`),
    'a plain log': (xml) => `09:30 Sent [${xml}]\n`,
    'a JSON member': (xml) => `${JSON.stringify({ message: 'sent', http: { body: xml } })}\n`,
    "Go's JSON": (xml) => `${JSON.stringify({ body: xml }).replaceAll('<', '\\u003c')}\n`,
    'escaped HTML': (xml) => `09:30 ${html(xml)}\n`,
    'UTF-16': (xml) => utf16(cxf(xml)),
    'UTF-16 with its mark': (xml) => utf16(`\uFEFF${cxf(xml)}`),
  };
  test.each(Object.keys(WRITERS))('%s, before or after other formats', async (name) => {
    const write = WRITERS[name];
    const result = await explain(joined(write(bad()), cxf(good()), WRITERS.HTTP(good()), write(bad())));
    expect([result.exit, result.places.length, result.codes]).toEqual([
      1,
      4,
      ['unknown_relying_party', 'unknown_relying_party'],
    ]);
    expect(result.said).toContain('urn:café');
  });

  test.each([
    [
      'a WCF log in which one request never reached the transport',
      () =>
        wcfRecord('ServiceLevelSendRequest', good()) +
        wcfRecord('ServiceLevelSendRequest', bad()) +
        wcfRecord('TransportSend', good()),
      ['record 2', 'record 3'],
    ],
    [
      'a Fiddler archive with a session in UTF-16',
      () =>
        zip({ 'raw/1_c.txt': post(good()), 'raw/1_s.txt': '', 'raw/2_c.txt': utf16(`\uFEFF${post(bad())}`) }),
      ['session 1', 'session 2'],
    ],
    ['a log after a CXF record', () => `${cxf(good())}\nSent ${bad()}`, ['line 1', 'line 5']],
    [
      'an XML wrapper',
      () => `<log><m>${good()}</m>\n<m><![CDATA[${bad()}]]></m></log>`,
      ['line 1', 'line 2'],
    ],
  ])('%s', async (_, input, places) => {
    expect(await explain(input())).toMatchObject({ exit: 1, places, codes: ['unknown_relying_party'] });
  });

  test.each([
    ['line 4', () => `${cxf(good())}${bad().slice(500)}`],
    ['line 4', () => `${cxf(good())}body=${btoa(good())}`],
    ['session 2', () => zip({ 'raw/1_c.txt': post(good()), 'raw/2_c.txt': 'noise' })],
  ])('a file with one at %s that cannot be read', async (place, input) => {
    expect(await explain(input())).toMatchObject({
      exit: 1,
      codes: ['not_checked'],
      said: expect.stringContaining(`at ${place} could not be read`),
    });
  });
});

test('a stretch that cannot be read does not hide the messages around it', async () => {
  expect(await explain(`> POST /trust HTTP/1.1\n${cxf(bad())}`)).toMatchObject({
    codes: ['unknown_relying_party', 'not_checked'],
  });
});

describe('a token is found in', () => {
  const response = (token) =>
    `<t:RequestSecurityTokenResponse xmlns:t="${NS.trust[13]}"><t:RequestedSecurityToken>${token}</t:RequestedSecurityToken></t:RequestSecurityTokenResponse>`;
  const posted = (value) => {
    const postData = { mimeType: 'application/x-www-form-urlencoded', params: [{ name: 'wresult', value }] };
    return JSON.stringify({ log: { entries: [{ request: { url: REALM, bodySize: 9, postData } }] } });
  };
  test.each([
    [
      'a samlp:Response that declares its namespace',
      'token',
      (token) => {
        const [declaration] = / xmlns="[^"]*"/.exec(token);
        return `<p:Response xmlns:p="urn:oasis:names:tc:SAML:2.0:protocol"${declaration}>${token.replace(declaration, '')}</p:Response>`;
      },
    ],
    [
      'a pasted form',
      'reply',
      (token) => `${new URLSearchParams({ wa: 'wsignin1.0', wresult: response(token) })}`,
    ],
    ["Firefox's HAR", 'reply', (token) => posted(response(token))],
    ["Chrome's HAR", 'reply', (token) => posted(encodeURIComponent(response(token)))],
  ])('%s', async (_, kind, wrap) => {
    expect(await explain(wrap(await sts.token()))).toMatchObject({
      exit: 0,
      kind,
      said: expect.stringContaining('alice'),
    });
  });
});

describe("another server's fault", () => {
  const fault = (text) =>
    http(
      'HTTP/1.1 500 Error',
      `<Envelope xmlns="${NS.soap[1.2]}"><Body><Fault><Text>${text}</Text></Fault></Body></Envelope>`,
    );
  const inBody = (password, encoding) => post(Buffer.from(good({ password }), encoding));
  const inBasic = (password, encoding) =>
    post(good({ credential: null }), {
      Authorization: `Basic ${Buffer.from(`alice:${password}`, encoding).toString('base64')}`,
    });
  test.each([
    ['latin1', 'sésame-1', 'sésame-1'],
    ['utf16le', 'sésame-€', 'sésame-€'],
    ['utf8', 'sésame-1', 'sÃ©same-1'],
  ])('does not show a password that was sent in %s', async (encoding, password, echo) => {
    for (const request of [inBody, inBasic])
      expect((await explain(joined(request(password, encoding), fault(`Not ${echo}.`)))).said).toContain(
        'Not ….',
      );
  });

  test.each(['e', 'password'])('does not spell out the password %j by its gaps', async (password) => {
    const { said } = await explain(joined(inBody(password), fault('Enter another password.')));
    expect([said.includes('not shown'), said.includes('…')]).toEqual([true, false]);
  });
});

test.each([
  [true, {}],
  [false, { stamp: null }],
])('a reply is asked for a Timestamp (%s) only if its request had one', async (isAsked, options) => {
  const { text: reply } = await sts.ask({ stamp: null });
  const exchange = { url: `${sts.url}/trust`, request: good(options), status: 200, reply, time: new Date() };
  expect((await explain(har([exchange]))).said.includes('add a Timestamp')).toBe(isAsked);
});

test.each([
  ['empty', () => ''],
  ['empty', () => utf16('\uFEFF\r\n')],
  ['an XML document', () => '<configuration><a/></configuration>'],
  ['4 million lines', () => gzipSync(Buffer.alloc(5_000_000, '\n'))],
  ['1,000 headers', () => `POST / HTTP/1.1\n${'a: b\n'.repeat(2000)}`],
  ['longer than 8 MiB', () => `>> "${'a'.repeat(9_000_000)}`],
  ['100,000 messages', () => 'x <Envelope a\n'.repeat(100_001)],
])('a file is not taken for a failing request: %s', async (text, input) => {
  expect(await explain(input())).toMatchObject({
    exit: 1,
    kind: 'file',
    codes: ['unreadable_format'],
    said: expect.stringContaining(text),
  });
});

test('an unknown --rp is blamed on the flag, and not on the token', async () => {
  const { code, stdout, stderr } = await sts.run(['explain', '-', '--rp', `${REALM}s`], {
    input: await sts.token(),
  });
  expect([code, stdout, stderr]).toEqual([
    1,
    '',
    expect.stringMatching(/--rp .* names no relying party.*nearest/),
  ]);
});
