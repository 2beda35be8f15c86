import { readFileSync } from 'node:fs';
import bcrypt from 'bcrypt';
import pg from 'pg';
import { expect, inject, onTestFinished, test } from 'vitest';
import { conformance, USERS } from '../membership/conformance.js';
import { createPostgresDatabase, runSql } from '../support/home.js';
import { serverForFile } from '../support/server.js';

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
