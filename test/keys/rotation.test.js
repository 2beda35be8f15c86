import { randomBytes } from 'node:crypto';
import { readFile, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { dumpOf } from '../support/database.js';
import { createHome } from '../support/home.js';
import { DAY, HOUR, MINUTE } from '../support/requests.js';
import { serverForTest } from '../support/server.js';
import { verifiesWithXmlCrypto } from '../support/signing.js';

const states = async (sts) => (await sts.json(['keys', 'list'])).map(({ state }) => state);
const certificates = async (sts) =>
  (await sts.json(['keys', 'export', '--all'])).map(({ certificate }) => certificate);

test('a staged key is published at once, and signs from the time that was announced', async () => {
  const sts = await serverForTest();
  const message = await sts.must(['keys', 'rotate', '--after', '30m']);
  const [current, next] = await certificates(sts);
  const before = await sts.token();

  expect(message).toContain(`starts signing at ${(await sts.json(['keys', 'list']))[0].activatesAt}`);
  expect([await states(sts), verifiesWithXmlCrypto(before, current)]).toEqual([['next', 'active'], true]);
  sts.advance(31 * MINUTE);
  expect([await states(sts), verifiesWithXmlCrypto(await sts.token(), next)]).toEqual([
    ['active', 'retiring'],
    true,
  ]);
  expect(await certificates(sts)).toEqual([next, current]);
  expect((await sts.validate(before)).valid).toBe(true);
});

test('--now switches at the next request, and the old key validates until its last token expires', async () => {
  const sts = await serverForTest();
  const before = await sts.token();
  await sts.must(['keys', 'rotate', '--now']);
  const active = await sts.must(['keys', 'export']);

  expect([before, await sts.token()].map((token) => verifiesWithXmlCrypto(token, active))).toEqual([
    false,
    true,
  ]);
  sts.advance(HOUR - MINUTE);
  expect((await sts.validate(before)).valid).toBe(true);
  sts.advance(MINUTE);
  expect((await sts.validate(before)).reason).toBe('expired');
});

test('a rotation waits five days by default, and can be called off or promoted', async () => {
  const sts = await serverForTest();
  const staged = await sts.json(['keys', 'rotate']);
  expect(Date.parse(staged.activatesAt) - Date.parse(staged.createdAt)).toBe(5 * DAY);
  expect((await sts.run(['keys', 'rotate'])).stderr).toContain('already staged');

  await sts.must(['keys', 'cancel']);
  expect(await states(sts)).toEqual(['active']);
  await sts.must(['keys', 'rotate', '--size', '3072']);
  expect(await sts.json(['keys', 'promote'])).toMatchObject({ state: 'active', bits: 3072 });
  expect((await sts.validate(await sts.token())).valid).toBe(true);
});

test('revoking the active key ends its tokens, and leaves a working key in its place', async () => {
  const sts = await serverForTest();
  await sts.must(['keys', 'rotate', '--now']);
  const before = await sts.token();
  sts.advance(MINUTE);
  const [{ sha1 }] = await sts.json(['keys', 'list']);
  await sts.must(['keys', 'revoke', sha1.toLowerCase().replace(/../g, '$& ')]);

  expect((await sts.validate(before)).reason).toBe('untrusted_key');
  expect((await sts.validate(await sts.token())).valid).toBe(true);
  sts.advance(3000);
  expect([await states(sts), (await certificates(sts)).length]).toEqual([
    ['active', 'revoked', 'retired'],
    1,
  ]);

  // A node whose clock is behind must not go back to the retired key.
  const [published] = await certificates(sts);
  sts.advance(-MINUTE / 2);
  expect(verifiesWithXmlCrypto(await sts.token(), published)).toBe(true);
});

describe('the master key', () => {
  test('is for its owner alone, and is never replaced when it is wrong or missing', async () => {
    const home = await createHome();
    await home.must(['init']);
    const file = join(home.folder, 'keys', 'master.key');
    const original = await readFile(file, 'utf8');
    const before = await dumpOf(home);
    if (process.platform !== 'win32') expect((await stat(file)).mode & 0o777).toBe(0o600);
    // The beginning of any PKCS#8 RSA key, in base64.
    expect(JSON.stringify(before)).not.toContain('IBADANBgkqhkiG9w0BAQEFAASC');

    await home.write('keys/master.key', randomBytes(32).toString('base64'));
    expect(await home.run(['serve'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('is wrong for this database'),
    });
    await rm(file);
    expect(await home.run(['serve'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('master key is missing'),
    });
    await expect(stat(file)).rejects.toThrow('ENOENT');
    expect(await dumpOf(home)).toEqual(before);
    expect((await home.run(['keys', 'list'], { env: { TRUSTMINT_MASTER_KEY: original } })).code).toBe(0);
  });
});
