// The thief's side is written out here, from the stored format alone.
import { createDecipheriv, hkdfSync } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { askThrough, contextIn, OPEN_CONTEXT } from '../support/contexts.js';
import { PASSWORD } from '../support/requests.js';
import { serverForFile } from '../support/server.js';

const sts = serverForFile();

function unseal(key, label, sealed) {
  const bytes = Buffer.from(sealed, 'base64');
  const decipher = createDecipheriv('aes-256-gcm', key, bytes.subarray(0, 12));
  decipher.setAAD(Buffer.from(label)).setAuthTag(bytes.subarray(-16));
  return Buffer.concat([decipher.update(bytes.subarray(12, -16)), decipher.final()]);
}

async function backUp() {
  const file = join(sts.folder, 'backup');
  await sts.must(['backup', file, '--force']);
  const lines = String(gunzipSync(await readFile(file)))
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  return (name) => lines.filter(({ table }) => table === name).flatMap(({ rows }) => rows);
}

test('after the run-book, an old backup and master key open no context, old or new; pseudonyms stay', async () => {
  await sts.addParty('urn:pairwise', '--name-id', 'pairwise');
  await sts.addUser('digest', PASSWORD, '--allow-digest');
  const pseudonym = async () => (await sts.ask({ appliesTo: 'urn:pairwise' })).textOf('NameID');
  const [before, old] = [await pseudonym(), contextIn(await sts.ask(OPEN_CONTEXT))];
  const masterKey = Buffer.from(await readFile(join(sts.folder, 'keys', 'master.key'), 'utf8'), 'base64');
  const stolen = await backUp();
  const secret = unseal(masterKey, 'secret', stolen('state')[0].sealed_secret);
  const contextKey = Buffer.from(hkdfSync('sha256', secret, '', 'security contexts', 32));
  const keyOf = ({ id, sealed_key: sealed }) => unseal(contextKey, id, sealed);
  expect(stolen('security_contexts').map(keyOf)).toEqual([old.key]);

  const { stderr } = await sts.run(['keys', 'rotate-master']);
  for (const { id } of stolen('keys')) await sts.must(['keys', 'revoke', id]);

  const fresh = contextIn(await sts.ask(OPEN_CONTEXT));
  expect([(await askThrough(sts, old)).outcome, (await askThrough(sts, fresh)).outcome]).toEqual([
    'unknown_context',
    'ok',
  ]);
  const [later, ...others] = (await backUp())('security_contexts');
  expect(others).toEqual([]);
  expect(() => keyOf(later)).toThrow('unable to authenticate');
  expect(await pseudonym()).toBe(before);
  expect(stderr).toContain('those of "digest"');
});

test('a node that has not been given the new master key opens no context with the old secret', async () => {
  const env = { TRUSTMINT_MASTER_KEY: await readFile(join(sts.folder, 'keys', 'master.key'), 'utf8') };
  const next = 'ab'.repeat(32);
  await sts.must(['keys', 'rotate-master', '--key-stdin'], { env, input: next });
  expect(sts.logOf(await sts.ask(OPEN_CONTEXT))).toMatchObject({
    code: 'internal_error',
    detail: expect.stringContaining('is wrong for this database'),
  });

  await sts.write('keys/master.key.next', next);
  expect((await askThrough(sts, contextIn(await sts.ask(OPEN_CONTEXT)))).outcome).toBe('ok');
});
