// A Metro service reads no EncryptedAssertion. Whatever takes a token must take it as well without one.
import { beforeAll, describe, expect, test } from 'vitest';
import { offlineValidator, onlineValidator } from '../../src/client/index.js';
import { addPartyWithCertificate } from '../support/federation.js';
import { readXml } from '../support/reply.js';
import { actAs, buildRequest, keyType, NS, PASSWORD, tokenType, wrapIn } from '../support/requests.js';
import { serverForFile } from '../support/server.js';

const sts = serverForFile();
const appliesTo = 'urn:metro';
let service;
beforeAll(async () => {
  await sts.addUser('svc', PASSWORD);
  service = await addPartyWithCertificate(sts, appliesTo, '--encrypt', '--service-account', 'svc');
  await sts.addParty('urn:back', '--allow-delegation', appliesTo);
  const ours = await sts.write('ours.crt', await sts.must(['keys', 'export', '--use', 'encryption']));
  await sts.must(['rp', 'add', sts.banner.issuer, '--encryption-cert', ours, '--encrypt']);
});

const rootOf = ({ token }) => readXml(token).document.documentElement.localName;
const ask = (request) => sts.ask({ appliesTo, ...request });

test('the setting is off at first, and warns where it changes nothing', async () => {
  expect((await sts.json(['rp', 'show', appliesTo])).bareEncryptedData).toBe(false);
  const warningOf = async (...args) =>
    (await sts.run(['rp', ...args, '--bare-encrypted-data', '--json'])).stderr;
  expect(await warningOf('add', 'urn:plain')).toContain('no effect without --encrypt');
  expect(rootOf(await ask({ appliesTo: 'urn:plain' }))).toBe('Assertion');
  expect(await warningOf('set', appliesTo, '--format', 'saml11')).toContain('only requests for SAML 2.0');
  expect(await warningOf('set', appliesTo, '--format', 'saml2')).toBe('');
});

describe.each([
  ['--bare-encrypted-data', 'EncryptedData'],
  ['--no-bare-encrypted-data', 'EncryptedAssertion'],
])('with %s, a SAML 2.0 token', (flag, root) => {
  let issued;
  beforeAll(async () => {
    await sts.must(['rp', 'set', appliesTo, flag]);
    issued = await ask();
  });

  test(`is an ${root}`, async () => {
    expect([rootOf(issued), issued.textOf('TokenType')]).toEqual([root, NS.saml2]);
    expect(rootOf(await ask({ rst: tokenType(NS.saml11) }))).toBe('EncryptedData');
    expect((await sts.json(['rp', 'show', appliesTo])).bareEncryptedData).toBe(root === 'EncryptedData');
  });

  test('is read by the library, and is renewed and cancelled', async () => {
    const options = { url: sts.url, ca: sts.ca, decryptionKey: service.key };
    const online = onlineValidator({ ...options, apiKey: service.apiKey });
    const renewed = await ask({ operation: 'Renew', rst: wrapIn('RenewTarget', issued.token) });
    expect(rootOf(renewed)).toBe(root);
    for (const validator of [online, offlineValidator({ ...options, realm: appliesTo })])
      expect(await validator.validate(renewed.token)).toMatchObject({ valid: true, subject: 'alice' });
    await ask({ operation: 'Cancel', rst: wrapIn('CancelTarget', renewed.token) });
    expect((await online.validate(renewed.token)).reason).toBe('revoked');
  });

  test('must be decrypted by its service before it comes back to us', async () => {
    const asService = { user: 'svc', appliesTo: 'urn:back' };
    const status = await ask({
      ...asService,
      operation: 'Validate',
      appliesTo: null,
      rst: wrapIn('ValidateTarget', issued.token),
    });
    expect([
      (await sts.validate(issued.token, service.apiKey)).detail,
      status.textOf('Reason'),
      (await sts.run(['token', 'validate'], { input: issued.token })).stdout,
    ]).toEqual(Array(3).fill(expect.stringContaining('Decrypt it')));
    expect((await ask({ ...asService, rst: actAs(issued.token) })).outcome).toBe('token_rejected');
  });

  test('is known to explain, alone and in its reply', async () => {
    for (const input of [issued.token, issued.text])
      expect((await sts.run(['explain', '-'], { input })).stdout).toContain(
        'encrypted for its relying party',
      );
  });

  test('is a credential if it is encrypted to us', async () => {
    const realm = sts.banner.issuer;
    await sts.must(['rp', 'set', realm, flag]);
    const credential = await sts.token({ appliesTo: realm, rst: keyType('Bearer') });
    const reply = await sts.post(buildRequest({ credential }));
    expect([rootOf({ token: credential }), (await sts.validate(reply.token)).subject]).toEqual([
      root,
      'alice',
    ]);
  });
});
