// WSS4J signs calls to the middleware and to the server, with derived keys and the STR-Transform.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { onlineValidator, requireToken } from '../../src/client/index.js';
import { addPartyWithCertificate } from '../support/federation.js';
import { childElements, readReply } from '../support/reply.js';
import { buildRequest, keyType, NS, tokenType } from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { startService } from '../support/service.js';

const JARS = ['wss4j', 'xmlsec', 'commons-logging', 'commons-codec', 'slf4j-api', 'slf4j-nop'];
const sts = serverForFile();
let service, java, replies;

beforeAll(async () => {
  service = await startService(await readFile(join(sts.folder, 'keys', 'tls-server.pem')));
  const { apiKey, key } = await addPartyWithCertificate(sts, service.url);
  const validator = onlineValidator({ url: sts.url, ca: sts.ca, apiKey, decryptionKey: key });
  service.guards = [requireToken({ validator, requireProof: true })];
  const classPath = JARS.map((name) => `/usr/share/java/${name}.jar`).join(':');
  const source = fileURLToPath(new URL('java/SignsCall.java', import.meta.url));
  java = spawn('java', ['-cp', classPath, source, join(sts.folder, 'keys', 'tls-ca.crt')], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  replies = createInterface(java.stdout)[Symbol.asyncIterator]();
});
afterAll(() => {
  java?.stdin.end();
  service.stop();
});

const holderOf = (reply) => ({
  token: reply.token,
  reference: childElements(reply.first('RequestedAttachedReference'))[0].toString(),
  key: Buffer.from(reply.textOf('BinarySecret'), 'base64'),
});

const logIn = async (format = NS.saml2) =>
  holderOf(await sts.ask({ appliesTo: service.url, rst: keyType('SymmetricKey') + tokenType(format) }));

async function send(url, { token, reference, key }, options, request) {
  // WSS4J 1.6 signs an undeclared prefix wsu if that namespace already has another.
  const envelope = buildRequest({ stamp: null, credential: null, to: url, ...request }).replace(
    / (xmlns:u|u:Id)="[^"]*"/g,
    '',
  );
  const fields = [url, envelope, token, reference, key, options];
  java.stdin.write(`${fields.map((field) => Buffer.from(field).toString('base64')).join(' ')}\n`);
  return readReply({ text: Buffer.from((await replies.next()).value, 'base64').toString() });
}

async function callerSeen(holder, options, request) {
  const reply = await send(service.url, holder, options, {
    action: 'urn:hr/Read',
    body: '<Read/>',
    ...request,
  });
  return reply.textOf('Caller') ?? reply.fault.reason;
}

describe.each([NS.saml2, NS.saml11])('with a token of %s', (format) => {
  test.each([
    '13',
    '2005',
    '13 basic128',
    '2005 bits',
    '13 sha256 body',
    '13 str-transform',
    'underived body str-transform',
  ])('the middleware takes a call signed as: %s', async (options) => {
    const holder = await logIn(format);
    expect(await callerSeen(holder, options)).toBe('alice');
    expect(await callerSeen(holder, options, { addressing: null })).toBe('alice');
    expect(await callerSeen({ ...holder, key: randomBytes(32) }, options)).toContain('bad_message_signature');
  });
});

test('the token may be signed by its ID as well', async () => {
  expect(await callerSeen(await logIn(), '13 token str-transform')).toBe('alice');
});

describe.each(['13', '2005'])('in %s', (trust) => {
  const opening = { trust, action: `${NS.trust[trust]}/RST/SCT`, appliesTo: null };

  test("derived keys open, use and cancel the middleware's context", async () => {
    const context = holderOf(await send(service.url, await logIn(), trust, opening));
    expect(await callerSeen(context, trust)).toBe('alice');
    const cancel = { ...opening, operation: 'Cancel', action: `${opening.action}/Cancel` };
    expect((await send(service.url, context, trust, cancel)).outcome).toBe('ok');
    expect(await callerSeen(context, trust)).toContain('unknown_context');
  });

  test("the server takes a key that is derived from its context's", async () => {
    const context = holderOf(await sts.ask(opening));
    expect((await send(`${sts.url}/trust`, context, trust, { trust })).token).toContain('>alice<');
  });
});

test('the token may be encrypted', async () => {
  await sts.must(['rp', 'set', service.url, '--encrypt']);
  for (const format of [NS.saml2, NS.saml11]) {
    const holder = await logIn(format);
    expect(holder.token).not.toContain('alice');
    expect(await callerSeen(holder, '13')).toBe('alice');
  }
});
