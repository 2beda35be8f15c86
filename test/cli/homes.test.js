import { spawnSync } from 'node:child_process';
import { cp, mkdir, readdir, readFile } from 'node:fs/promises';
import { createServer } from 'node:https';
import { once } from 'node:events';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { addDefaults } from '../support/caller.js';
import { createHome, POSTGRES_URL, runSql } from '../support/home.js';
import { freePort } from '../support/process.js';
import { PASSWORD, REALM } from '../support/requests.js';
import { serve } from '../support/server.js';

const REQUEST = ['token', 'request', '--rp', REALM, '--user', 'alice', '--password-stdin'];

const noteIn = async ({ folder }) =>
  join(
    'data',
    (await readdir(join(folder, 'data'))).find((name) => name.startsWith('listening-')),
  );

describe('where there is no installation', () => {
  let home;
  beforeAll(async () => void (home = await createHome({ bare: true })));

  test.each([
    'user list',
    'user show alice',
    'user remove alice',
    'rp list',
    'rp set urn:x --lifetime 1h',
    'issuer list',
    'keys list',
    'keys export',
    'token list',
    'token validate -',
    'audit',
    'explain -',
    'client-config --rp urn:x --for curl',
    'backup never-written',
  ])('%s fails, and creates nothing', async (command) => {
    for (const folder of [home.folder, join(home.folder, 'typo')]) {
      expect(await home.run([...command.split(' '), '--home', folder])).toEqual({
        code: 1,
        stdout: '',
        stderr: expect.stringContaining('There is no Trustmint installation in'),
      });
    }
    expect(await readdir(home.folder)).toEqual([]);
    if (POSTGRES_URL) {
      const tables = "select from pg_tables where schemaname = 'public'";
      expect(await runSql(home.environment.TRUSTMINT_DATABASE_URL, tables)).toEqual([]);
    }
  });

  test.each([
    ['rp add urn:x --rules no-such-file', ''],
    ['rp add urn:x --encrypt', ''],
    ['rp add urn:x --allow-delegation urn:y', ''],
    ['user import -', 'alice,secret'],
    ['user import -', 'UserName,Password'],
    ['user add alice --password-stdin', ''],
    ['user add corp\\alice --password-stdin', PASSWORD],
  ])('%s with the input %j fails before it creates one', async (command, input) => {
    expect([(await home.run(command.split(' '), { input })).code, await readdir(home.folder)]).toEqual([
      1,
      [],
    ]);
  });

  test('restore is offered', async () => {
    expect((await home.run(['user', 'list'])).stderr).toContain('trustmint restore FILE');
  });

  test('the likely cause is named', async () => {
    const parent = await createHome({ bare: true, embedded: true });
    await mkdir(join(parent.folder, 'service', 'keys'), { recursive: true });
    await parent.write('service/keys/master.key', '');
    const errorIn = async (name) =>
      (await parent.run(['user', 'list', '--home', join(parent.folder, name)])).stderr;
    for (const name of ['servcie', '.', 'service/keys'])
      expect(await errorIn(name)).toContain(`Did you mean --home ${join(parent.folder, 'service')}?`);
    expect(await errorIn('service')).toContain('set TRUSTMINT_DATABASE_URL');
    expect(await errorIn('service/keys/master.key')).toContain('must be a folder');
  });

  test.each(['trustmint.yml', 'trustmint.yaml.txt', 'trustmint.json', 'trustmnit.yaml'])(
    '%s is named',
    async (name) => {
      const other = await createHome({ bare: true, embedded: true });
      const file = await other.write(name, 'port: 1');
      expect((await other.run(['user', 'list'])).stderr).toContain(`${file} is not read`);
    },
  );
});

describe('during a move, when publicUrl is still the old server', () => {
  const reachedOld = [];
  let old, sts;

  beforeAll(async () => {
    const home = await createHome();
    const pem = await readFile(join(home.folder, 'keys', 'tls-server.pem'));
    old = createServer({ key: pem, cert: pem }, (request, response) => {
      reachedOld.push(`${request.method} ${request.url}`);
      response.end();
    });
    await once(old.listen(0, '127.0.0.1'), 'listening');
    old.url = `https://127.0.0.1:${old.address().port}`;
    await home.configure({ publicUrl: old.url });
    await home.write('trustmint.yml', '');
    sts = await serve(home);
    sts.apiKey = await addDefaults(sts);
  });
  afterAll(() => (old.close(), sts.stop()));

  test("the server's warnings are in its log", () => {
    expect(sts.log()).toContainEqual(
      expect.objectContaining({ level: 'warn', msg: expect.stringContaining('trustmint.yml') }),
    );
  });

  test('token request and validate ask the server of this home', async () => {
    const input = await sts.must(REQUEST, { input: PASSWORD });
    const validation = ['token', 'validate', '--api-key-file', await sts.write('api-key', sts.apiKey)];
    expect([(await sts.json(validation, { input })).valid, reachedOld]).toEqual([true, []]);
  });

  test('and send nothing from a copy of the home, in which none runs', async () => {
    const copy = await createHome({ bare: true, settings: { publicUrl: old.url } });
    for (const part of ['keys', await noteIn(sts)])
      await cp(join(sts.folder, part), join(copy.folder, part), { recursive: true });
    expect((await copy.run(REQUEST, { input: PASSWORD })).stderr).toContain(
      'No server is running in the home',
    );
    expect(reachedOld).toEqual([]);
  });

  test('nor by the note of a server that is gone, whatever has its port', async () => {
    const name = await noteIn(sts);
    const note = JSON.parse(await readFile(join(sts.folder, name), 'utf8'));
    onTestFinished(() => sts.write(name, JSON.stringify(note)));
    const ended = spawnSync(process.execPath, ['--version']).pid;
    for (const stale of [{ pid: ended, port: old.address().port }, { port: await freePort() }]) {
      await sts.write(name, JSON.stringify({ ...note, ...stale }));
      expect((await sts.run(REQUEST, { input: PASSWORD })).stderr).toContain('No server is running');
    }
    expect(reachedOld).toEqual([]);
  });

  test.each([
    '/',
    '/trust',
    '/trust?wsdl',
    '/trust/13/usernamemixed',
    '/trust/2005/UsernameMixed/',
    '/trust/mex',
    '/adfs/services/trust',
    '/adfs/services/trust/13/usernamemixed',
    '/FederationMetadata/2007-06/FederationMetadata.xml',
  ])('--url may end in %s', async (path) => {
    expect(await sts.must([...REQUEST, '--url', sts.url + path], { input: PASSWORD })).toContain('Assertion');
  });

  test('a server that is published under /trust keeps that path', async () => {
    await sts.run([...REQUEST, '--url', `${old.url}/trust`], { input: PASSWORD });
    expect(reachedOld.splice(0).at(-1)).toBe('POST /trust/trust/13/usernamemixed');
  });

  test('a password is not sent over plain HTTP', async () => {
    const url = sts.url.replace('https', 'http');
    expect((await sts.run([...REQUEST, '--url', url], { input: PASSWORD })).stderr).toContain(
      'must be an https URL',
    );
  });
});
