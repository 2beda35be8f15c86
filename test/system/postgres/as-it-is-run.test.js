import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { expect, inject, onTestFinished, test } from 'vitest';
import { askThrough, contextIn, OPEN_CONTEXT } from '../../support/contexts.js';
import { createHome, createPostgresDatabase, runSql } from '../../support/home.js';
import { serve, serverForTest } from '../../support/server.js';
import { behindPgBouncer } from '../pgbouncer.js';

const newDatabase = () => createPostgresDatabase(inject('postgresUrl'));
const on = (url, env) => ({ embedded: false, env: { TRUSTMINT_DATABASE_URL: url, ...env } });
const nameOf = (url) => new URL(url).pathname.slice(1);

async function expectAllToWork(sts, apiKey = sts.apiKey) {
  const tokens = await Promise.all(Array.from({ length: 40 }, () => sts.token()));
  const reasons = () => Promise.all(tokens.map(async (token) => (await sts.validate(token, apiKey)).reason));
  expect(new Set(await reasons())).toEqual(new Set([undefined]));
  expect((await askThrough(sts, contextIn(await sts.ask(OPEN_CONTEXT)))).outcome).toBe('ok');
  expect((await sts.ask({ password: 'wrong' })).outcome).toBe('wrong_credentials');
  const [{ expiresAt }] = await sts.json(['token', 'list', '--limit', '100']).then((all) => all.slice(-1));
  expect(tokens.join()).toContain(`NotOnOrAfter="${expiresAt}"`);
  await sts.must(['keys', 'rotate', '--now']);
  await sts.must(['token', 'revoke', '--user', 'alice']);
  expect(new Set(await reasons())).toEqual(new Set(['revoked']));
  expect(await sts.json(['audit', '--event', 'issue', '--user', 'alice', '--limit', '7'])).toHaveLength(7);
  await sts.must(['backup', join(sts.folder, 'backup')]);
  expect((await sts.send('/readyz')).status).toBe(200);
}

test('behind PgBouncer in transaction mode, from the first start to a restore, and no session is left changed', async () => {
  const url = await behindPgBouncer(await newDatabase());
  const sts = await serverForTest(on(url));
  await expectAllToWork(sts);
  const leftBehind = `select (select count(*)::integer from pg_prepared_statements) as statements,
    current_setting('enable_seqscan') as scans, current_setting('statement_timeout') as timeout`;
  for (let session = 0; session < 4; session++)
    expect(await runSql(url, leftBehind)).toEqual([{ statements: 0, scans: 'on', timeout: '0' }]);

  const env = { TRUSTMINT_DATABASE_URL: await behindPgBouncer(await newDatabase()) };
  await sts.must(['restore', join(sts.folder, 'backup')], { env });
  expect(await sts.json(['user', 'list'], { env })).toMatchObject([{ name: 'alice' }]);
});

test.each(['directly', 'behind PgBouncer'])("with a server's unusual defaults, %s", async (way) => {
  const url = await newDatabase();
  for (const setting of [
    "datestyle = 'German, DMY'",
    "timezone = 'Pacific/Chatham'",
    "default_transaction_isolation = 'serializable'",
    "intervalstyle = 'sql_standard'",
  ])
    await runSql(url, `alter database ${nameOf(url)} set ${setting}`);
  await expectAllToWork(await serverForTest(on(way === 'directly' ? url : await behindPgBouncer(url))));
});

test('a role with only data rights uses a migrated database, and is told who must migrate one', async () => {
  const owner = await newDatabase();
  const limited = Object.assign(new URL(owner), { username: `r${randomUUID().replaceAll('-', '')}` });
  await runSql(owner, `create role ${limited.username} login; revoke create on schema public from public`);
  expect(await (await createHome(on(limited.href))).run(['serve'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('as the role that owns them'),
  });

  await (await createHome(on(owner))).must(['init'], { env: { TRUSTMINT_MASTER_KEY: 'ab'.repeat(32) } });
  await runSql(
    owner,
    `grant select, insert, update, delete on all tables in schema public to ${limited.username}`,
  );
  const sts = await serverForTest(on(limited.href, { TRUSTMINT_MASTER_KEY: 'ab'.repeat(32) }));
  await expectAllToWork(sts);

  await runSql(owner, `revoke insert on audit from ${limited.username}`);
  expect(sts.logOf(await sts.ask())).toMatchObject({
    code: 'database_unavailable',
    detail: expect.stringContaining('permission denied for table audit'),
  });
  expect((await sts.send('/readyz')).status).toBe(503);
});

test.each([
  ["Laravel's", 'create table migrations (id serial, migration text, batch integer)'],
  [
    'one that looks like ours',
    "create table migrations (version integer, name text); insert into migrations values (2, 'x')",
  ],
  ['an empty one', 'create table migrations (version integer, name text)'],
  ['none, but a table of users', 'create table users (id serial)'],
])(
  "another program's table of migrations (%s) is named, left alone, and avoided as advised",
  async (_, setUp) => {
    const url = await newDatabase();
    await runSql(url, setUp);
    const home = await createHome(on(url));
    expect(await home.run(['serve'])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^error: Another program uses this database.*schema of its own/),
    });
    expect(await runSql(url, "select from pg_tables where schemaname = 'public'")).toHaveLength(1);

    await runSql(
      url,
      `create schema trustmint; alter role postgres in database ${nameOf(url)} set search_path = trustmint`,
    );
    const server = await serve(home);
    onTestFinished(() => server.stop());
    expect((await server.send('/readyz')).status).toBe(200);
  },
);

test('a new database that cannot hold every name is refused', async () => {
  const url = await newDatabase();
  await runSql(url, `create database ${nameOf(url)}_latin encoding 'LATIN1' template template0`);
  expect(await (await createHome(on(`${url}_latin`))).run(['serve'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('encoding is LATIN1'),
  });
});
