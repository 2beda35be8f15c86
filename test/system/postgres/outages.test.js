import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import pg from 'pg';
import { expect, inject, onTestFinished, test } from 'vitest';
import { createPostgresDatabase, runSql } from '../../support/home.js';
import { serverForTest } from '../../support/server.js';
import { behindPgBouncer } from '../pgbouncer.js';

const newDatabase = () => createPostgresDatabase(inject('postgresUrl'));
const serverOn = (url) => serverForTest({ embedded: false, env: { TRUSTMINT_DATABASE_URL: url } });
const count = async (url, rows) => (await runSql(url, `select count(*)::integer from ${rows}`))[0].count;
const OUR_BACKENDS = "pg_stat_activity where datname = current_database() and application_name = 'trustmint'";

const health = async (sts) => [
  (await sts.send('/readyz')).status,
  /^trustmint_database_up (\d)/m.exec((await sts.send('/metrics')).text)[1],
];

/** Passes traffic on until something that matches is sent. That, and all after it, is delivered at the thaw. */
async function freezableProxy(url) {
  const [target, proxied] = [new URL(url), new URL(url)];
  const proxy = { freezeAt: undefined, held: undefined };
  const pass = (deliver) => (proxy.held ? proxy.held.push(deliver) : deliver());
  const server = createServer((client) => {
    const upstream = connect(target.port, target.hostname).on('error', () => client.destroy());
    upstream.on('data', (chunk) => pass(() => client.write(chunk)));
    client.on('error', () => undefined).on('close', () => pass(() => upstream.end()));
    client.on('data', (chunk) => {
      if (proxy.freezeAt?.test(chunk.toString('latin1'))) proxy.held ??= [];
      pass(() => upstream.write(chunk));
    });
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  proxied.port = server.address().port;
  return Object.assign(proxy, {
    url: proxied.href,
    thaw() {
      const { held } = proxy;
      proxy.freezeAt = proxy.held = undefined;
      for (const deliver of held) deliver();
    },
  });
}

test.each(['directly', 'behind PgBouncer'])(
  'with a table locked, %s, statements are cancelled and no refused request is issued later',
  async (way) => {
    const url = await newDatabase();
    const sts = await serverOn(way === 'directly' ? url : await behindPgBouncer(url, { poolSize: 5 }));
    await sts.token();
    const locker = new pg.Client(url);
    await locker.connect();
    onTestFinished(() => locker.end());
    await locker.query('begin; lock table tokens');

    for (let round = 0; round < 2; round++) {
      const replies = await Promise.all(Array.from({ length: 20 }, () => sts.ask()));
      expect(new Set(replies.map(({ fault }) => fault.reason.split('.')[0]))).toEqual(
        new Set(['The database did not finish a statement in time']),
      );
      expect(await count(url, `${OUR_BACKENDS} and wait_event_type = 'Lock'`)).toBe(0);
    }
    expect((await sts.send('/readyz')).status).toBe(503);
    await locker.query('commit; begin; lock table lockouts');
    expect((await sts.send('/readyz')).status).toBe(503);
    await locker.query('commit');
    await sts.token();
    expect([await count(url, 'tokens'), await count(url, "audit where event = 'issue'")]).toEqual([2, 2]);
  },
);

test('a frozen database costs each request one wait, and a token that it records too late is taken back', async () => {
  const url = await newDatabase();
  const proxy = await freezableProxy(url);
  const sts = await serverOn(proxy.url);
  await Promise.all(Array.from({ length: 20 }, () => sts.token()));

  proxy.freezeAt = /"digest"/;
  const first = sts.ask();
  await expect.poll(() => proxy.held).toBeDefined();
  const replies = await Promise.all([first, ...Array.from({ length: 20 }, () => sts.ask())]);
  expect(new Set(replies.map(({ outcome }) => outcome))).toEqual(new Set(['database_unavailable']));
  // Only the first has sat out a time-out of its own. The others were let go with it, or found no connection.
  const timedOut = replies.map((reply) => /no answer in|read timeout/.test(sts.logOf(reply).detail));
  expect(timedOut).toEqual(replies.map((_, index) => index === 0));

  proxy.thaw();
  const { 'x-request-id': requestId } = replies[0].headers;
  await expect
    .poll(() => sts.json(['audit', '--request-id', requestId]))
    .toMatchObject([{ event: 'refuse', reason: 'database_unavailable', tokenId: null }]);
  expect([await count(url, 'tokens'), (await sts.ask()).outcome]).toEqual([20, 'ok']);

  proxy.held = [];
  expect(await sts.stop()).toBe(0);
});

test('a read-only database makes the node unready, says so, and still validates', async () => {
  const url = await newDatabase();
  const sts = await serverOn(url);
  const token = await sts.token();
  const setReadOnly = async (value) => {
    const name = new URL(url).pathname.slice(1);
    await runSql(
      inject('postgresUrl'),
      `alter database ${name} set default_transaction_read_only = ${value}`,
    );
    await runSql(url, `select pg_terminate_backend(pid, 5000) from ${OUR_BACKENDS}`);
  };
  expect(await health(sts)).toEqual([200, '1']);

  await setReadOnly('on');
  await expect
    .poll(async () => (await sts.send('/readyz')).json().detail)
    .toContain('The database is read-only.');
  expect(await health(sts)).toEqual([503, '0']);
  expect((await sts.ask()).fault.reason).toContain('The database is read-only.');
  expect([(await sts.validate(token)).valid, (await sts.json(['user', 'list'])).length]).toEqual([true, 1]);
  expect((await sts.json(['backup', `${sts.folder}/backup`])).rows).toBeGreaterThan(5);

  await setReadOnly('off');
  await expect.poll(() => health(sts)).toEqual([200, '1']);
  expect((await sts.ask()).outcome).toBe('ok');
});
