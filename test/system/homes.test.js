import { existsSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { callerOf } from '../support/caller.js';
import { createHome, createPostgresDatabase, runSql } from '../support/home.js';
import { PASSWORD, REALM } from '../support/requests.js';
import { serve, serverForFile } from '../support/server.js';
import { writeTlsFiles } from '../support/tls-files.js';

const REQUEST = ['token', 'request', '--rp', REALM, '--user', 'alice', '--password-stdin'];

describe.each(['embedded', 'postgres'])('a new %s home', (kind) => {
  async function newHome() {
    const env =
      kind === 'postgres'
        ? { TRUSTMINT_DATABASE_URL: await createPostgresDatabase(inject('postgresUrl')) }
        : {};
    return createHome({ bare: true, embedded: true, env });
  }

  test('is left as it is by a look and by a dry run', async () => {
    const home = await newHome();
    for (const args of [
      ['keys', 'list'],
      ['backup', join(home.folder, 'backup')],
    ])
      expect((await home.run(args)).stderr).toContain('There is no Trustmint installation');
    const input = `UserName,PasswordHash\nbob,$2b$04$${'a'.repeat(53)}`;
    expect(await home.run(['user', 'import', '-', '--dry-run'], { input })).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('Would import 1'),
      stderr: expect.stringContaining('would create a new one'),
    });
    expect(await readdir(home.folder)).toEqual([]);
    const url = home.environment.TRUSTMINT_DATABASE_URL;
    if (url) expect(await runSql(url, "select from pg_tables where schemaname = 'public'")).toEqual([]);
  });

  test.each(['init', 'rp add urn:a', 'serve --port 0'])(
    'is made by %s, which says so once',
    async (command) => {
      const home = await newHome();
      expect(await home.run(command.split(' '))).toMatchObject({
        code: 0,
        stderr: expect.stringContaining('Created a new installation in'),
      });
      expect(await home.run(['rp', 'add', 'urn:b', '--json'])).toMatchObject({ code: 0, stderr: '' });

      const typo = join(home.folder, 'typo');
      expect([(await home.run(['user', 'list', '--home', typo])).code, existsSync(typo)]).toEqual([1, false]);
    },
  );
});

describe('the TLS authority after a restore', () => {
  const sts = serverForFile({ settings: { clockSkew: '1m' } });
  const file = () => join(sts.folder, 'backup');
  const withKey = async () => ({
    TRUSTMINT_MASTER_KEY: await readFile(join(sts.folder, 'keys', 'master.key'), 'utf8'),
  });

  test('is the old one, also if the master key follows later', async () => {
    await sts.must(['backup', file(), '--force']);
    const home = await createHome({ bare: true });
    expect(await home.run(['restore', file()])).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/had a trustmint.yaml[^]*One step is left/),
    });

    Object.assign(home.environment, await withKey());
    const server = await serve(home);
    onTestFinished(() => server.stop());
    const oldClient = callerOf(server.url, await readFile(join(sts.folder, 'keys', 'tls-ca.crt')));
    expect((await oldClient.ask()).outcome).toBe('ok');
    expect(server.logText()).not.toContain('TLS authority');
  });

  test("is warned of, then and at the start, if the backup has none, as an earlier release's", async () => {
    await sts.must(['backup', file(), '--force']);
    const home = await createHome({ bare: true, env: await withKey() });
    const [header, ...rest] = gunzipSync(await readFile(file()))
      .toString()
      .split('\n');
    const earlier = gzipSync(
      [JSON.stringify({ ...JSON.parse(header), home: undefined }), ...rest].join('\n'),
    );
    expect(await home.run(['restore', await home.write('earlier', earlier)])).toMatchObject({
      code: 0,
      stderr: expect.stringContaining("Copy the old home's keys/tls-ca.pem"),
    });
    expect((await home.run(['serve', '--port', '0'])).stderr).toContain('making a new TLS authority');
  });
});

test("token request reaches a server whose certificate names only the public host, from a company's authority", async () => {
  const home = await createHome();
  const files = await writeTlsFiles(home.folder, ['sts.example.test']);
  await home.configure({ tls: { certFile: files.cert, keyFile: files.key } });
  const sts = await serve(home, ['--public-url', 'https://sts.example.test']);
  onTestFinished(() => sts.stop());
  expect((await sts.run(REQUEST, { input: PASSWORD })).stderr).toMatch(
    /unknown_relying_party|wrong_credentials/,
  );
  await sts.stop();
  expect((await readdir(join(home.folder, 'data'))).join()).not.toContain('listening');
});
