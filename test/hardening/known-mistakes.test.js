// Mistakes of other token services that no other test covers. docs/security.md lists them all, with their tests.
import { constants, hash, privateEncrypt, publicDecrypt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { request } from 'node:https';
import { text } from 'node:stream/consumers';
import { connect } from 'node:tls';
import forge from 'node-forge';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { generateKeyPairWithCertificate } from '../../src/keys/certificate-writer.js';
import { mtom } from '../support/mtom.js';
import { buildRequest, DAY, NS, PASSWORD } from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { certificateToken, newIdentity, signMessage } from '../support/signing.js';

const sts = serverForFile();
let holder;
beforeAll(async () => {
  holder = await newIdentity('alice');
  await sts.must(['user', 'set', 'alice', '--certificate', await sts.write('alice.crt', holder.cert)]);
});
const signedBy = (identity) =>
  signMessage(buildRequest({ to: `${sts.url}/trust`, credential: certificateToken(identity) }), identity.key);

test("concurrent requests never get one another's verdict or user", async () => {
  const names = ['u0', 'u1', 'u2', 'u3'];
  for (const name of names) await sts.addUser(name, `${PASSWORD} ${name}`);
  const users = Array.from({ length: 40 }, (_, index) => names[(index * 7) % 4]);
  const tokens = await Promise.all(users.map((user) => sts.token({ user, password: `${PASSWORD} ${user}` })));
  await sts.must(['token', 'revoke', '--user', 'u3']);

  const spoil = (token, index) => (index % 5 === 0 ? token.replace(/>u\d</g, '>alice<') : token);
  const verdicts = await Promise.all(tokens.map((token, index) => sts.validate(spoil(token, index))));
  expect(verdicts.map(({ subject, reason }) => subject ?? reason)).toEqual(
    users.map((user, index) => (index % 5 === 0 ? 'bad_signature' : user === 'u3' ? 'revoked' : user)),
  );
});

test('nothing that a message names is fetched', async () => {
  const fetched = [];
  const bait = createServer((request, response) => (fetched.push(request.url), response.end())).listen(
    0,
    '127.0.0.1',
  );
  await once(bait, 'listening');
  onTestFinished(() => void bait.close());
  const url = `http://127.0.0.1:${bait.address().port}/`;
  const { body, contentType } = mtom(
    buildRequest({ rst: `<x><Include xmlns="http://www.w3.org/2004/08/xop/include" href="${url}"/></x>` }),
    {},
  );
  const cipherReference = `<EncryptedData xmlns="http://www.w3.org/2001/04/xmlenc#"><KeyInfo xmlns="${NS.dsig}"><RetrievalMethod URI="${url}"/></KeyInfo><CipherData><CipherReference URI="${url}"/></CipherData></EncryptedData>`;

  const replies = [
    await sts.post(body, { headers: { 'content-type': contentType } }),
    await sts.post(`<!DOCTYPE x SYSTEM "${url}">${buildRequest()}`),
    await sts.post(signedBy(holder).replace('URI="#_0"', `URI="${url}"`)),
    await sts.ask({ credential: cipherReference }),
    await sts.ask({ header: `<a:ReplyTo><a:Address>${url}</a:Address></a:ReplyTo>` }),
  ];
  expect([replies.map(({ outcome }) => outcome), fetched]).toEqual([
    ['bad_mtom', 'doctype', 'bad_message_signature', 'token_rejected', 'ok'],
    [],
  ]);
});

test('a refused body is not read without end', async () => {
  const socket = connect({ port: sts.banner.port, host: 'localhost', ca: sts.ca })
    .on('error', () => undefined)
    .resume();
  socket.write('POST /trust HTTP/1.1\r\nHost: localhost\r\nContent-Length: 200000000\r\n\r\n');
  let megabytes = 0;
  while (megabytes < 100 && !(await new Promise((resolve) => socket.write(Buffer.alloc(1 << 20), resolve))))
    megabytes++;
  socket.destroy();
  expect(megabytes).toBeLessThan(100);
});

test('a body of unannounced length is refused as soon as it passes the limit', async () => {
  const upload = request(`${sts.url}/trust`, { method: 'POST', ca: sts.ca, agent: false });
  onTestFinished(() => void upload.destroy());
  upload.write(Buffer.alloc((1 << 20) + 1, ' '));
  const [reply] = await once(upload, 'response');
  expect(await text(reply)).toContain('body_too_large');
});

test('an RSA signature with room for a forger in its padding is refused', async () => {
  const message = signedBy(holder);
  const value = /<SignatureValue>([^<]+)/.exec(message)[1];
  const digestInfo = publicDecrypt(holder.certificate.publicKey, Buffer.from(value, 'base64'));
  // The right digest, with bytes after it that a lenient parser would skip.
  const loose = privateEncrypt(
    { key: holder.key, padding: constants.RSA_PKCS1_PADDING },
    Buffer.concat([digestInfo, hash('sha256', 'slack', 'buffer')]),
  );

  expect((await sts.post(message.replace(value, loose.toString('base64')))).outcome).toBe(
    'bad_message_signature',
  );
  expect((await sts.post(message)).outcome).toBe('ok');
});

test('a certificate that a known one has issued is still unknown, and no JavaScript parses it', async () => {
  const request = {
    use: 'server',
    commonName: 'alice',
    hosts: ['x'],
    authority: holder,
    size: 2048,
    now: new Date(),
    notAfter: new Date(Date.now() + DAY),
  };
  const { certificate, privateKey } = await generateKeyPairWithCertificate(request);
  const message = signedBy({
    base64: certificate.raw.toString('base64'),
    key: privateKey.export({ type: 'pkcs8', format: 'pem' }),
  });
  const parser = vi.spyOn(forge.asn1, 'fromDer');
  onTestFinished(() => parser.mockRestore());

  expect([certificate.verify(holder.certificate.publicKey), (await sts.post(message)).outcome]).toEqual([
    true,
    'unknown_certificate',
  ]);
  expect(parser).not.toHaveBeenCalled();
});
