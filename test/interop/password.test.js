import { describe, expect, test } from 'vitest';
import { CLAIM, NS, PASSWORD, REALM } from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { newIdentity } from '../support/signing.js';
import { schemaErrors, xmlsecVerifies } from './verifiers.js';
import { wcfForFile } from './wcf.js';

const sts = serverForFile();
const wcf = wcfForFile();

const clients = ['13', '2005'].flatMap((trust) => [
  ...['1.1', '1.2'].flatMap((soap) =>
    ['1.0', '2004', null].map((addressing) => ({ binding: 'userName', trust, soap, addressing })),
  ),
  { binding: 'basicHttp', trust, soap: '1.1', addressing: null },
]);

describe.each(clients)('WCF, $binding, trust $trust, SOAP $soap, addressing $addressing', (client) => {
  test('gets a token that Microsoft.IdentityModel and Trustmint accept', async () => {
    const { token, message } = await wcf.call(sts, client);
    expect(message).toBeUndefined();
    expect(await wcf.verify(sts, token)).toMatchObject({
      name: 'alice',
      claims: { [CLAIM.role]: ['hr'], [CLAIM.email]: ['alice@example.com'] },
    });

    const rst = `<t:ValidateTarget>${token}</t:ValidateTarget>`;
    const checked = await wcf.call(sts, {
      ...client,
      operation: 'Validate',
      user: REALM,
      password: sts.apiKey,
      rst,
    });
    expect(checked.body).toContain(`${NS.trust[client.trust]}/status/valid`);
  });

  test('sees refusals as a FaultException with the reason', async () => {
    expect(await wcf.call(sts, { ...client, user: `nobody ${JSON.stringify(client)}` })).toEqual({
      exception: 'FaultException',
      code: 'FailedAuthentication',
      message: expect.stringMatching(/user name or password is wrong.*request id/),
    });
    expect(await wcf.call(sts, { ...client, appliesTo: 'urn:nobody' })).toMatchObject({
      exception: 'FaultException',
      code: 'InvalidScope',
    });
  });
});

test('the contract does check the Action of the reply', async () => {
  expect(await wcf.call(sts, { contract: 'wrongAction' })).toMatchObject({
    exception: 'ProtocolException',
    message: expect.stringContaining('IssueFinal'),
  });
});

test.each(['utf-16', 'utf-16BE'])('WCF may send %s', async (encoding) => {
  expect((await wcf.call(sts, { encoding })).token).toContain('alice');
});

test.each([
  ['too large', `<x>${'x'.repeat(2 * 1024 * 1024)}</x>`, 'body_too_large'],
  ['too deep', '<x>'.repeat(70) + '</x>'.repeat(70), 'limit_exceeded'],
])('a request that is %s to be read still gives a FaultException', async (_, rst, code) => {
  expect(await wcf.call(sts, { rst })).toMatchObject({
    exception: 'FaultException',
    message: expect.stringContaining(code),
  });
});

describe.each([
  ['cut out of the reply as text', (user) => sts.token({ user })],
  ['as WCF writes it out again', async (user) => (await wcf.call(sts, { user })).token],
])('the assertion, %s,', (name, getToken) => {
  test('passes xmlsec1, the OASIS schema and Microsoft.IdentityModel, also with awkward text', async () => {
    const role = 'R&D <"ü😀">\n\tline\u0085\u2028two';
    await sts.addUser(name, PASSWORD, '--role', role);
    const token = await getToken(name);

    expect(await xmlsecVerifies(token, await sts.must(['keys', 'export']))).toBe(true);
    expect(await schemaErrors(token)).toBe('');
    expect(await wcf.verify(sts, token)).toMatchObject({ claims: { [CLAIM.role]: [role] } });
    expect((await sts.validate(token)).claims[CLAIM.role]).toEqual([role]);
  });
});

test('those verifiers do refuse a bad token', async () => {
  const token = await sts.token();
  const changed = token.replace('>alice<', '>admin<');
  expect(await xmlsecVerifies(changed, await sts.must(['keys', 'export']))).toBe(false);
  expect(await xmlsecVerifies(token, (await newIdentity()).cert)).toBe(false);
  expect((await wcf.verify(sts, changed)).exception).toMatch(/Signature/);
  expect(await schemaErrors(token.replace('<Subject>', '<Stray/>$&'))).toContain('Stray');
});

test('after a rotation WCF gets a token under the new key, and its old one still validates', async () => {
  const before = (await wcf.call(sts)).token;
  await sts.must(['keys', 'rotate', '--now']);
  expect(await wcf.verify(sts, (await wcf.call(sts)).token)).toMatchObject({ name: 'alice' });
  expect((await sts.validate(before)).valid).toBe(true);
});
