import { once } from 'node:events';
import { connect } from 'node:tls';
import { text as readAll } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { buildRequest, buildRst, NS, PASSWORD, timestamp, usernameToken } from '../support/requests.js';
import { serverForFile } from '../support/server.js';

const sts = serverForFile({ settings: { bodyTimeout: '3s', maxRequests: 1 } });

const nested = (levels) => '<x>'.repeat(levels) + '</x>'.repeat(levels);
const alice = usernameToken('alice', PASSWORD);

test.each([
  ['a DOCTYPE', () => `<!DOCTYPE x [<!ENTITY e "e">]>${buildRequest()}`, 'doctype'],
  ['a bare DOCTYPE', () => `<!DOCTYPE Envelope>${buildRequest()}`, 'doctype'],
  ['nothing', () => '', 'malformed_xml'],
  ['JSON', () => '{"user":"alice"}', 'malformed_xml'],
  ['half a message', () => buildRequest().slice(0, 700), 'malformed_xml'],
  ['two roots', () => buildRequest() + buildRequest(), 'malformed_xml'],
  ['a control character', () => buildRequest({ context: '\u0001' }), 'malformed_xml'],
  ['an undeclared prefix', () => buildRequest({ rst: '<z:x/>' }), 'malformed_xml'],
  [
    'Latin-1 that is sent as UTF-8',
    () => Buffer.from(buildRequest({ context: 'é' }), 'latin1'),
    'bad_character_encoding',
  ],
  ['more than 1 MiB', () => buildRequest({ rst: ' '.repeat(1024 * 1024) }), 'body_too_large'],
  ['65 levels', () => buildRequest({ rst: nested(62) }), 'limit_exceeded'],
  ['64 levels', () => buildRequest({ rst: nested(61) }), 'ok'],
  ['another root', () => '<Envelope xmlns="urn:x"/>', 'not_soap'],
  ['no Body', () => buildRequest().replace(/<s:Body>.*Body>/, ''), 'malformed_envelope'],
  ['a second Body', () => buildRequest().replace('</s:Body>', '</s:Body><s:Body/>'), 'duplicate_element'],
  ['two requests in the Body', () => buildRequest({ body: buildRst() + buildRst() }), 'malformed_envelope'],
  [
    'a second Security header',
    () => buildRequest({ header: `<o:Security xmlns:o="${NS.wsse}"/>` }),
    'duplicate_element',
  ],
  ['a second token', () => buildRequest({ credential: alice + alice }), 'duplicate_element'],
  [
    'a second Password',
    () => buildRequest({ credential: usernameToken('alice', 'x', `<o:Password>${PASSWORD}</o:Password>`) }),
    'duplicate_element',
  ],
  [
    'a second Timestamp',
    () => buildRequest({ credential: timestamp(Date.now()).replace('_0', '_9') + alice }),
    'duplicate_element',
  ],
  ['a second Action', () => buildRequest({ header: '<a:Action>urn:x</a:Action>' }), 'duplicate_element'],
  [
    'a second AppliesTo',
    () => buildRequest({ rst: `<p:AppliesTo xmlns:p="${NS.policy}">urn:x</p:AppliesTo>` }),
    'duplicate_element',
  ],
  ['a duplicate ID', () => buildRequest({ rst: '<x Id="_0"/>' }), 'duplicate_id'],
  ['another payload', () => buildRequest({ body: '<GetEmployee xmlns="urn:hr"/>' }), 'not_ws_trust'],
  ['an unknown RequestType', () => buildRequest({ operation: 'KET' }), 'unknown_operation'],
  [
    'an unknown TokenType',
    () => buildRequest({ rst: '<t:TokenType>urn:jwt</t:TokenType>' }),
    'unsupported_token_type',
  ],
  ['an unknown KeyType', () => buildRequest({ rst: '<t:KeyType>urn:x</t:KeyType>' }), 'unsupported_key_type'],
  ['no credential', () => buildRequest({ credential: null }), 'no_credential'],
  ['no AppliesTo', () => buildRequest({ appliesTo: null }), 'missing_applies_to'],
])('%s', async (_, message, outcome) => {
  const reply = await sts.post(message());
  expect([reply.outcome, reply.status]).toEqual([outcome, outcome === 'ok' ? 200 : 500]);
});

test.each([
  ['&', 'secret&more;words', 'line 2, column 7: an unescaped &'],
  ['<', 'secret<more:words>', 'line 2, column 18: unbound namespace prefix'],
  ['</', 'secret</more>', 'line 2, column 13: unexpected close tag'],
])(
  'an unescaped %s in a password is reported by its place, and never echoed',
  async (_, password, finding) => {
    const reply = await sts.post(buildRequest().replace(PASSWORD, `\n${password}`));

    expect(reply.fault.reason).toContain(finding);
    expect(reply.text + JSON.stringify(sts.logOf(reply))).not.toMatch(/secret|more/);
  },
);

test('a fault about an unreadable message has the SOAP version of the content type, and a Timestamp', async () => {
  const reply = await sts.post('<', { soap: '1.1' });
  expect([reply.document.documentElement.namespaceURI, reply.all('Timestamp').length]).toEqual([
    NS.soap[1.1],
    1,
  ]);
});

test('a chunked body is cut off at the limit too', async () => {
  const reply = await sts.post(' '.repeat(1024 * 1024 + 1), { headers: { 'transfer-encoding': 'chunked' } });
  expect(reply.outcome).toBe('body_too_large');
});

test('a body that stalls keeps nobody out, gets a fault, and loses its connection', async () => {
  const socket = connect({ port: sts.banner.port, host: 'localhost', ca: sts.ca });
  await once(socket, 'secureConnect');
  socket.write('POST /trust HTTP/1.1\r\nHost: localhost\r\nContent-Length: 900\r\n\r\n<s:Envelope');

  expect((await sts.ask()).outcome).toBe('ok');
  expect(await readAll(socket)).toMatch(/^HTTP\/1.1 500[^]*body_too_slow/);
});
