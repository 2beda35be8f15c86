import { expect, test } from 'vitest';
import { expectHashesToWork } from '../membership/imported-hashes.js';
import { buildRst, PASSWORD } from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { runPython } from './python.js';
import { wcfForFile } from './wcf.js';

const sts = serverForFile();
const wcf = wcfForFile();

test('hashes that .NET makes now import and log in', async () => {
  await expectHashesToWork(sts, await wcf.run({ command: 'hash', password: 'Grüße 😀 <&>' }));
});

test("zeep's PasswordDigest gets a token once, and a fault when it is replayed", async () => {
  await sts.addUser('digest', PASSWORD, '--allow-digest');
  const { token, request } = await runPython(sts, 'from_wsdl.py', {
    wsdl: `${sts.url}/trust?wsdl`,
    rst: buildRst(),
    user: 'digest',
    digest: true,
  });

  expect([request.includes('PasswordDigest'), request.includes(PASSWORD)]).toEqual([true, false]);
  expect((await sts.validate(token)).subject).toBe('digest');
  expect((await sts.post(request)).outcome).toBe('replayed');
});

test('WCF answers the Basic challenge', async () => {
  const call = { binding: 'transport', httpCredential: 'Basic', path: '/trust/13/usernamebasictransport' };
  expect(await wcf.call(sts, call)).toMatchObject({ token: expect.stringContaining('>alice<') });
  expect(await wcf.call(sts, { ...call, password: 'wrong' })).toMatchObject({
    exception: 'FaultException',
    code: 'FailedAuthentication',
  });
});
