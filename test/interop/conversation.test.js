// Microsoft's WCF channel, built as WSFederationHttpBinding builds it, against the middleware.
import { randomBytes, randomUUID } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { onlineValidator, requireToken } from '../../src/client/index.js';
import { addPartyWithCertificate } from '../support/federation.js';
import { readXml } from '../support/reply.js';
import { computedKey, entropy, keyType, PASSWORD } from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { startService } from '../support/service.js';
import { wcfForFile } from './wcf.js';

const sts = serverForFile();
const wcf = wcfForFile();
let service, validator, actions;

beforeAll(async () => {
  service = await startService(await readFile(join(sts.folder, 'keys', 'tls-server.pem')));
  const { apiKey, key } = await addPartyWithCertificate(sts, service.url);
  await sts.addUser('bob', PASSWORD);
  validator = onlineValidator({ url: sts.url, ca: sts.ca, apiKey, decryptionKey: key });
});
afterAll(() => service.stop());

function guardWith(options, afterCall = () => {}) {
  actions = [];
  async function record(context, next) {
    await next();
    const action = readXml(context.body)
      .textOf('Action')
      .match(/(SCT\/)?\w+$/)[0];
    actions.push(action);
    if (action === 'GetSalaryResponse') await afterCall();
  }
  service.guards = [record, requireToken({ validator, operations: { GetSalary: 'hr' }, ...options })];
}

describe.each(['13', '2005'])('in %s', (trust) => {
  /** Asks as System.ServiceModel.Federation does, through a security context with Trustmint. */
  async function logIn({ type = 'SymmetricKey', user = 'alice' } = {}) {
    const key =
      type === 'Bearer'
        ? '<t:KeySize>0</t:KeySize>'
        : `<t:KeySize>256</t:KeySize>${computedKey(trust)}${entropy(randomBytes(32))}`;
    const { body } = await wcf.call(sts, {
      binding: trust === '13' ? 'ws2007Http' : 'wsHttp',
      trust,
      user,
      appliesTo: `${service.url}/hr`,
      context: randomUUID(),
      rst: keyType(type, trust) + key,
    });
    return { issuedReply: body, proofKey: readXml(body).textOf('RequestedProofToken') };
  }
  const getSalary = (login, call) =>
    wcf.call(sts, {
      url: `${service.url}/hr`,
      binding: 'federation',
      trust,
      contract: 'hr',
      body: '<GetSalary/>',
      ...login,
      ...call,
    });

  test.each(['SymmetricKey', 'Bearer'])(
    'a channel with a %s token opens, makes many calls and closes',
    async (type) => {
      guardWith();
      expect(await getSalary(await logIn({ type }), { times: 30 })).toMatchObject({
        passed: 30,
        body: expect.stringContaining('>alice<'),
      });
      expect(actions).toEqual(['SCT', ...Array(30).fill('GetSalaryResponse'), 'SCT/Cancel']);
    },
  );

  test.each([
    { binding: 'federation' },
    { binding: 'issuedToken' },
    { binding: 'issuedToken', soap: '1.1', addressing: null },
  ])('20 parallel calls on one channel all pass: %j', async (call) => {
    service.guards = [requireToken({ validator })];
    expect(await getSalary(await logIn(), { parallel: 20, times: 3, ...call })).toMatchObject({
      passed: 60,
      failures: [],
    });
  });

  test('a channel renews a context that has run out', async () => {
    const brief = {
      validate: async (token) => ({
        ...(await validator.validate(token)),
        notOnOrAfter: new Date(Date.now() + 5000).toISOString(),
      }),
    };
    guardWith({ validator: brief });
    expect(await getSalary(await logIn(), { times: 2, pause: 5100 })).toMatchObject({ passed: 2 });
    expect(actions).toEqual(['SCT', 'GetSalaryResponse', 'SCT/Renew', 'GetSalaryResponse', 'SCT/Cancel']);
  });

  test('a channel loses one call to a restart of the service, and recovers by itself', async () => {
    guardWith({}, () => {
      if (actions.length === 2) service.guards[1] = requireToken({ validator });
    });
    expect(await getSalary(await logIn(), { times: 4, keepGoing: true })).toMatchObject({
      passed: 3,
      failures: [expect.stringContaining('unknown_context')],
    });
    expect(actions.slice(2, 4)).toEqual(['SecureConversationFault', 'SCT/Renew']);
  });

  test('a revocation ends the calls, and the channel still closes', async () => {
    const login = await logIn();
    guardWith({}, () => sts.must(['token', 'revoke', readXml(login.issuedReply).textOf('KeyIdentifier')]));
    expect(await getSalary(login, { times: 3, keepGoing: true })).toMatchObject({
      passed: 1,
      failures: [expect.stringContaining('(revoked)'), expect.stringContaining('token_rejected')],
    });
    expect(actions.at(-1)).toBe('SCT/Cancel');
  });

  test('a missing role is an ordinary fault, and a wrong proof key opens nothing', async () => {
    guardWith();
    expect(await getSalary(await logIn({ user: 'bob' }))).toMatchObject({
      exception: 'FaultException',
      message: expect.stringContaining('The role "hr" is required'),
    });
    const reply = await getSalary(await logIn(), { proofKey: randomBytes(32).toString('base64') });
    expect(reply.message).toContain('bad_message_signature');
  });
});
