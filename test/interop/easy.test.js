import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { scratchFolder } from '../support/home.js';
import { mustExecute } from '../support/process.js';
import { readReply, readXml } from '../support/reply.js';
import { keyType, PASSWORD } from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { wcfForFile } from './wcf.js';

const sts = serverForFile();
const wcf = wcfForFile();

test('WCF calls the HR example with a symmetric-key token, across a key rotation', async () => {
  const [ca, identity] = ['tls-ca.crt', 'tls-server.pem'].map((name) => join(sts.folder, 'keys', name));
  await sts.addParty('urn:example:hr', '--encryption-cert', identity, '--encrypt');
  await sts.addUser('bob', PASSWORD);
  const env = { ...process.env, STS_URL: sts.url, STS_CA_FILE: ca, HR_KEY_FILE: identity };
  const service = spawn(process.execPath, ['docs/examples/hr/service.mjs'], {
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  onTestFinished(() => void service.kill());
  const url = String(await once(service.stdout, 'data')).trim();

  const logIn = async (user) =>
    (await wcf.call(sts, { user, appliesTo: 'urn:example:hr', rst: keyType('SymmetricKey') })).body;
  const getSalary = (
    issuedReply,
    proofKey = readXml(issuedReply).textOf('RequestedProofToken'),
    binding = 'issuedToken',
  ) =>
    wcf.call(sts, {
      url,
      binding,
      issuedReply,
      proofKey,
      contract: 'hr',
      body: '<GetSalary xmlns="urn:example:hr"><Id>1</Id></GetSalary>',
    });
  const allowed = { body: expect.stringContaining('<Salary>52000</Salary><AskedBy>alice</AskedBy>') };

  const before = await logIn('alice');
  expect(await getSalary(before)).toMatchObject(allowed);
  expect(await getSalary(before, undefined, 'federation')).toMatchObject(allowed);
  await sts.must(['keys', 'rotate', '--now']);
  expect([await getSalary(await logIn('alice')), await getSalary(before)]).toMatchObject([allowed, allowed]);
  expect(await getSalary(await logIn('bob'))).toMatchObject({
    exception: 'FaultException',
    message: expect.stringContaining('The role "hr" is required'),
  });
  expect((await getSalary(before, Buffer.alloc(32).toString('base64'))).code).toBe('FailedCheck');
});

// All of these must stay text in a shell and in C#.
const [realm, user, password] = ['urn:$(id)`id`\\"""&<{x}>\'', "o'neil & <co>", ' $HOME `id` \\n & "<é>" '];
const env = { STS_USER: user, STS_PASSWORD: password };
let apiKey;
beforeAll(async () => {
  apiKey = await sts.addParty(realm);
  await sts.addUser(user, password);
});
const settingsFor = (kind) => sts.must(['client-config', '--rp', realm, '--for', kind]);

test.each([
  ['sh', { env }],
  ['bash', { input: `${user}\n${password}\n` }],
])('the generated curl gets a token in %s', async (shell, options) => {
  const { token } = readReply({
    text: await mustExecute(shell, [await sts.write('token.sh', await settingsFor('curl'))], options),
  });
  expect(await sts.validate(token, apiKey)).toMatchObject({ valid: true, subject: user });
});

test.each(['wcf-config', 'csharp'])("the generated %s leaves WCF's security context on", async (kind) => {
  expect(await settingsFor(kind)).not.toMatch(/establishSecurityContext/i);
});

test('the generated C# gets a token', async () => {
  const cwd = await scratchFolder();
  await copyFile('test/interop/wcf/WcfClient.csproj', join(cwd, 'Generated.csproj'));
  await writeFile(join(cwd, 'Program.cs'), await settingsFor('csharp'));
  await mustExecute(
    'dotnet',
    ['build', '--output', 'out', '--disable-build-servers', '-warnaserror:nullable'],
    { cwd },
  );
  expect(
    await sts.validate(await mustExecute('dotnet', ['out/Generated.dll'], { cwd, env }), apiKey),
  ).toMatchObject({ valid: true, subject: user });
  expect(
    sts
      .log()
      .flatMap(({ operation }) => operation ?? [])
      .filter((name) => name.startsWith('SCT')),
  ).toEqual(['SCT', 'SCT/Cancel']);
});
