import { randomBytes } from 'node:crypto';
import { readFile, rename, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { digestRequest } from '../support/digest.js';
import { PASSWORD } from '../support/requests.js';
import { serverForFile } from '../support/server.js';

const sts = serverForFile();
const file = (suffix = '') => join(sts.folder, 'keys', `master.key${suffix}`);
const readKey = () => readFile(file(), 'utf8');
const opensWith = async (key) =>
  (await sts.run(['keys', 'list'], { env: { TRUSTMINT_MASTER_KEY: key } })).code === 0;
let pseudonym;

beforeAll(async () => {
  await sts.addUser('digest', PASSWORD, '--allow-digest');
  await sts.addParty('urn:pairwise', '--name-id', 'pairwise');
  pseudonym = (await sts.ask({ appliesTo: 'urn:pairwise' })).textOf('NameID');
});

async function expectEverythingToWork() {
  await sts.must(['keys', 'rotate', '--now']);
  expect((await sts.validate(await sts.token(digestRequest('digest', PASSWORD)))).valid).toBe(true);
  expect((await sts.ask({ appliesTo: 'urn:pairwise' })).textOf('NameID')).toBe(pseudonym);
}

test('it is rotated under a running server, and the old one is kept for old backups', async () => {
  const old = await readKey();
  const { oldKeyFile } = await sts.json(['keys', 'rotate-master']);
  expect([
    await readFile(oldKeyFile, 'utf8'),
    await opensWith(old),
    await opensWith(await readKey()),
  ]).toEqual([old, false, true]);
  await expectEverythingToWork();
});

test('a crash after the new key was written, and before the commit, changes nothing', async () => {
  const old = await readKey();
  await sts.write('keys/master.key.next', randomBytes(32).toString('base64'));
  await expectEverythingToWork();
  expect(await readKey()).toBe(old);
});

test('a crash after the commit, and before the renaming, is completed by the next command', async () => {
  const { oldKeyFile } = await sts.json(['keys', 'rotate-master']);
  const current = await readKey();
  await rename(file(), file('.next'));
  await rename(oldKeyFile, file());

  await expectEverythingToWork();
  expect(await readKey()).toBe(current);
  await expect(stat(file('.next'))).rejects.toThrow('ENOENT');
});

test('one that comes from the environment is replaced only by one that the operator has', async () => {
  const [env, input] = [{ TRUSTMINT_MASTER_KEY: await readKey() }, randomBytes(32).toString('hex')];
  expect((await sts.run(['keys', 'rotate-master'], { env })).stderr).toContain('--key-stdin');
  await sts.must(['keys', 'rotate-master', '--key-stdin'], { env, input });
  expect([await opensWith(env.TRUSTMINT_MASTER_KEY), await opensWith(input)]).toEqual([false, true]);
  // This node has not been given the new key, and goes on with the keys that it has open.
  expect((await sts.validate(await sts.token())).valid).toBe(true);
});
