import { readFileSync } from 'node:fs';
import bcrypt from 'bcrypt';
import pg from 'pg';
import { expect, inject, onTestFinished, test } from 'vitest';
import { conformance, USERS } from '../membership/conformance.js';
import { createHome, createPostgresDatabase, runSql } from '../support/home.js';
import { mustExecute, PROGRAM } from '../support/process.js';
import { serverForFile, serverForTest } from '../support/server.js';
import { behindPgBouncer } from './pgbouncer.js';

let url;
const sql = (text, params) => runSql(url, text, params);

const sts = serverForFile(async () => {
  url = await createPostgresDatabase(inject('postgresUrl'));
  await sql(
    'create table people (id serial, login text, hash text, salt text, mail text, active boolean default true); create table grants (person integer, role text)',
  );
  for (const { name, password, email, roles, disabled } of USERS) {
    const [{ id }] = await sql(
      'insert into people (login, hash, mail, active) values ($1, $2, $3, $4) returning id',
      [name, bcrypt.hashSync(password, 4), email, !disabled],
    );
    await sql('insert into grants select $1, unnest($2::text[])', [id, roles]);
  }
  const provider = {
    type: 'sql',
    name: 'app',
    url: { fromEnv: 'APP_DATABASE' },
    timeout: '4s',
    userQuery:
      'select id, login as name, hash as password_hash, salt as password_salt, not active as disabled, mail from people where lower(login) = lower($1)',
    rolesQuery: 'select role from grants where person = $1',
    claims: { email: 'mail' },
  };
  return { settings: { providers: [provider] }, env: { APP_DATABASE: url } };
});

conformance(sts, 'app\\', {
  setPassword: (name, password) =>
    sql('update people set hash = $2 where login = $1', [name, bcrypt.hashSync(password, 4)]),
  disable: (name) => sql('update people set active = false where login = $1', [name]),
});

test("ASP.NET's hashes work in place, and an unreadable one bars only its user", async () => {
  const { password, salt, membership, identityV3 } = JSON.parse(
    readFileSync('test/membership/dotnet-hashes.json', 'utf8'),
  );
  await sql(
    "insert into people (login, hash, salt) values ('old', $1, $2), ('core', $3, null), ('plain', $4, null)",
    [membership.SHA1, salt, identityV3, password],
  );
  const replies = await Promise.all(['old', 'core', 'plain'].map((user) => sts.ask({ user, password })));
  expect(replies.map(({ outcome }) => outcome)).toEqual(['ok', 'ok', 'wrong_credentials']);
  expect(sts.logOf(replies[2]).detail).toContain('not Argon2');
});

test('two rows for one name, or a table that does not answer, are an outage', async () => {
  await sql("insert into people (login) values ('Twin'), ('twin')");
  expect(sts.logOf(await sts.ask({ user: 'twin' })).detail).toContain('more than one row');

  const locker = new pg.Client(url);
  await locker.connect();
  onTestFinished(() => locker.end());
  await locker.query('begin; lock table people');
  expect((await sts.ask({ user: 'carol' })).outcome).toBe('provider_unavailable');
});

const { password } = USERS[0];
const SELECT = 'select id, login as name, hash as password_hash';
const providerAt = (address, userQuery, others) => ({
  type: 'sql',
  name: 'app',
  url: address,
  userQuery,
  ...others,
});
const withOptions = (options) => `${url}?options=${encodeURIComponent(options)}`;

test("a query cannot write, whatever the URL's options or an earlier query have set", async () => {
  await sql(`create schema shop; create table shop.visits (name text);
    create view shop.customers as select * from people;
    create function shop.note(name text) returns boolean language plpgsql as $$ begin
      if name = 'switch' then perform set_config('default_transaction_read_only', 'off', false); end if;
      if name = 'write' then insert into shop.visits values (name); end if;
      return true;
    end $$`);
  const userQuery = `${SELECT} from (select shop.note($1) offset 0) as noted left join shop.customers on login = 'carol' where noted.note`;
  const providers = [
    providerAt(withOptions('-c search_path=shop'), userQuery.replaceAll('shop.', '')),
    providerAt(url, userQuery, { name: 'plain' }),
  ];
  const server = await serverForTest({ settings: { providers } });
  for (const name of ['app', 'plain']) {
    expect((await server.ask({ user: `${name}\\switch`, password })).outcome).toBe('ok');
    const reply = await server.ask({ user: `${name}\\write`, password });
    expect(server.logOf(reply).detail).toContain('read-only transaction');
  }
  expect(await sql('select from shop.visits')).toEqual([]);
});

test('behind PgBouncer it logs users in, leaves no setting behind, and the server ends a slow query', async () => {
  const pooled = await behindPgBouncer(url, { poolSize: 1 });
  const userQuery = `${SELECT}, set_config('work_mem', '77MB', false), pg_sleep(case $1 when 'erin' then 600 else 0 end) from people where login = $1`;
  const server = await serverForTest({
    settings: { providers: [providerAt(pooled, userQuery, { timeout: '3s' })] },
  });
  const settings = () =>
    runSql(
      pooled,
      `select name, setting from pg_settings where name ~* 'read_only|statement_timeout|datestyle|^work_mem'`,
    );
  const before = await settings();

  expect((await server.ask({ user: 'carol', password })).outcome).toBe('ok');
  expect(await settings()).toEqual(before);
  expect((await server.ask({ user: 'erin', password })).outcome).toBe('provider_unavailable');
  await expect.poll(() => sql("select from pg_stat_activity where wait_event = 'PgSleep'")).toEqual([]);
});

test('dates and times come out as they are stored, in any time zone and DateStyle', async () => {
  const columns = {
    day: ["date '1990-05-01'", ['1990-05-01']],
    days: ["array[date '1990-05-01', null, date 'infinity']", ['1990-05-01', 'infinity']],
    moment: ["timestamp '2026-03-04 05:06:07.5'", ['2026-03-04T05:06:07.500Z']],
    moments: ["array[timestamp '2026-03-04 05:06:07']", ['2026-03-04T05:06:07.000Z']],
    instant: ["timestamptz '2026-03-04 05:06:07+02'", ['2026-03-04T03:06:07.000Z']],
  };
  const each = (make) =>
    Object.entries(columns).map(([name, [expression, values]]) => make(name, expression, values));
  const userQuery = `${SELECT}, ${each((name, expression) => `${expression} as ${name}`)} from people where login = $1`;
  const claims = Object.fromEntries(each((name) => [`urn:test/${name}`, name]));
  const providers = [
    providerAt(url, userQuery, { claims }),
    providerAt(withOptions('-c datestyle=German -c timezone=America/Lima'), userQuery, {
      claims,
      name: 'german',
    }),
  ];
  const home = await createHome({ settings: { providers } });
  const env = { ...home.environment, TZ: 'Asia/Tokyo' };
  for (const user of ['app\\carol', 'german\\carol']) {
    const shown = await mustExecute(process.execPath, [PROGRAM, 'user', 'show', user, '--json'], { env });
    expect(JSON.parse(shown).claims).toEqual(
      Object.fromEntries(each((name, _, values) => [`urn:test/${name}`, values])),
    );
  }
});

test('users who log in by e-mail or number do not get one name, and a name that only one has stays', async () => {
  await sql(
    "insert into people (id, login, mail, hash) values (101, 'sam', 'sam@a', $1), (102, 'sam', 'sam@b', $1), (103, 'uma', 'uma@a', $1)",
    [bcrypt.hashSync(password, 4)],
  );
  const conditions = { either: '$1 in (login, mail)', mail: 'mail = $1', number: 'id = $1' };
  const providers = Object.entries(conditions).map(([name, condition]) =>
    providerAt(url, `${SELECT} from people where ${condition}`, { name }),
  );
  const server = await serverForTest({ settings: { providers } });
  for (const name of Object.keys(conditions)) {
    const logins = name === 'number' ? ['101', '102', '103'] : ['sam@a', 'sam@b', 'uma@a'];
    const replies = await Promise.all(
      logins.map((login) => server.ask({ user: `${name}\\${login}`, password })),
    );
    const refused = expect.stringContaining("is also another user's");
    expect(replies.map((reply) => reply.textOf('NameID') ?? server.logOf(reply).detail)).toEqual([
      refused,
      refused,
      `${name}\\uma`,
    ]);
  }
});
