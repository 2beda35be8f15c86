import { readdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { dumpOf } from '../support/database.js';
import { createHome } from '../support/home.js';
import { NS, PASSWORD, usernameToken } from '../support/requests.js';
import { serve, serverForFile } from '../support/server.js';
import { newIdentity } from '../support/signing.js';

const sts = serverForFile();
let file, token, before, empty;
const withKey = async () => ({
  env: { TRUSTMINT_MASTER_KEY: await readFile(join(sts.folder, 'keys', 'master.key'), 'utf8') },
});
const linesOf = async () =>
  gunzipSync(await readFile(file))
    .toString()
    .trimEnd()
    .split('\n');

beforeAll(async () => {
  const certificate = await sts.write('any.crt', (await newIdentity()).cert);
  await sts.addUser('zoë "\u2028"', PASSWORD, '--claim', 'urn:x=a\nb\\c', '--certificate', certificate);
  await sts.must(['issuer', 'add', 'partner', '--issuer', 'urn:partner', '--cert', certificate]);
  await sts.ask({ action: `${NS.trust[13]}/RST/SCT` });
  await sts.ask({ user: 'nobody' });
  token = await sts.token({ credential: usernameToken('alice', PASSWORD, '<o:Nonce>AAAA</o:Nonce>') });

  before = await dumpOf(sts);
  file = join(sts.folder, 'backup');
  expect((await sts.run(['backup', file])).stderr).toContain('is not in it');
  empty = await createHome();
});

test('a backup holds every row of every table, and the restored service carries on', async () => {
  const home = await createHome(await withKey());
  await rm(join(home.folder, 'keys'), { recursive: true });
  await home.must(['restore', file]);
  const restored = await dumpOf(home);
  expect(Object.entries(before).filter(([, rows]) => rows.length === 0)).toEqual([]);
  expect({ ...restored, audit: restored.audit.filter((row) => !row.includes('"restore"')) }).toEqual(before);

  const server = await serve(home);
  onTestFinished(() => server.stop());
  const authorityOf = ({ folder }) => readFile(join(folder, 'keys', 'tls-ca.crt'), 'utf8');
  expect(await authorityOf(home)).toBe(await authorityOf(sts));
  for (const each of [token, await server.token()])
    expect((await server.validate(each, sts.apiKey)).valid).toBe(true);
});

test('it holds no master key, and does not replace a file unasked', async () => {
  expect((await linesOf()).join()).not.toContain((await withKey()).env.TRUSTMINT_MASTER_KEY.trim());
  expect((await linesOf()).join()).not.toMatch(/\u2028|PRIVATE KEY/);
  expect((await sts.run(['backup', file])).stderr).toContain('already exists');
});

test('a database in use is not restored over', async () => {
  expect(await sts.run(['restore', file])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/in use.*"init".*keys\/master.key/),
  });
});

test.each([
  ['cut short', async () => (await readFile(file)).subarray(0, -30), 'cut short'],
  ['without its end', async () => gzipSync((await linesOf()).slice(0, -1).join('\n')), 'cut short'],
  [
    'without one of its tables',
    async () => gzipSync((await linesOf()).toSpliced(2, 1).join('\n')),
    'damaged',
  ],
  ['of something else', () => 'UserName,Password', 'not a Trustmint backup'],
  [
    'of a later release',
    async () => gzipSync((await linesOf()).join('\n').replace(/"version":\d+/, '"version":999')),
    'newer than this Trustmint',
  ],
])('a backup %s restores nothing', async (_, content, message) => {
  const bad = await empty.write('bad', await content());
  expect((await empty.run(['restore', bad])).stderr).toContain(message);
  expect((await dumpOf(empty)).users).toEqual([]);

  const bare = await createHome({ bare: true });
  expect([(await bare.run(['restore', bad])).code, await readdir(bare.folder)]).toEqual([1, []]);
});

test('a backup of an earlier schema is migrated, and a missing master key is pointed out', async () => {
  const firstSchema = (await linesOf()).filter((line) => /^{"table":"(state|users|keys)"/.test(line));
  const totalRows = firstSchema.reduce((sum, line) => sum + JSON.parse(line).rows.length, 0);
  const old = gzipSync(
    ['{"format":"trustmint-backup","version":1}', ...firstSchema, JSON.stringify({ totalRows })].join('\n'),
  );

  expect(await empty.run(['restore', await empty.write('old', old)])).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('master key is missing'),
  });
  expect(await empty.json(['user', 'show', 'alice'], await withKey())).toMatchObject({
    roles: ['hr'],
    lockedFrom: [],
  });
});
