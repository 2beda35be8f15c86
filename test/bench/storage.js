// What a large embedded database costs in memory, disk and waiting, and how fast a long audit trail is searched.
import { cp, readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { openDatabase } from '../../dist/store/open.js';
import { execute, PROGRAM } from '../support/process.js';
import { fixed, judged, row } from './report.js';
import { issueFor } from './workloads.js';

const TOKENS = Number(process.env.BENCH_TOKENS ?? 300_000);
const AUDIT_ROWS = Number(process.env.BENCH_AUDIT_ROWS ?? 10_000_000);
const [MAX_MEGABYTES, MAX_WAL_MEGABYTES, MAX_WAIT] = [300, 100, 1000];

const PRINT_PEAK =
  "data:text/javascript,import{readFileSync as r}from'fs';process.on('exit',()=>console.error(r('/proc/self/status','utf8')))";
const peakIn = (status) => Number(/VmHWM:\s+(\d+)/.exec(status)[1]) / 1024;

async function measureCommand(subject, args) {
  const started = performance.now();
  const result = await execute(process.execPath, ['--import', PRINT_PEAK, PROGRAM, ...args], {
    env: subject.env,
  });
  if (result.code !== 0) throw new Error(result.stderr);
  return { ...result, milliseconds: performance.now() - started, megabytes: peakIn(result.stderr) };
}

const within = (name, value, limit, unit) =>
  row(name, fixed(value), unit, '', '', judged(value < limit, `must stay under ${limit}`));

async function sql({ home, env }, text) {
  const database = await openDatabase({ home, databaseUrl: env.TRUSTMINT_DATABASE_URL }, 'command');
  return database.query(text).finally(() => database.close());
}

async function walMegabytes({ home }) {
  const folder = join(home, 'data', 'postgres', 'pg_wal');
  const files = await Promise.all(
    (await readdir(folder)).map((name) => stat(join(folder, name)).catch(() => ({}))),
  );
  return files.reduce((sum, { size = 0 }) => sum + size, 0) / 2 ** 20;
}

/** Four clients ask for tokens for as long as `work` takes. */
async function withLongestWait(server, work) {
  let [isDone, longestWait] = [false, 0];
  const clients = Array.from({ length: 4 }, async () => {
    while (!isDone) {
      const started = performance.now();
      await server.token({ user: 'user0' });
      longestWait = Math.max(longestWait, performance.now() - started);
      await pause(10);
    }
  });
  const [result] = await Promise.all([work().finally(() => (isDone = true)), ...clients]);
  return { ...result, longestWait };
}

export async function measureStorage(subject, destination) {
  console.log(`\nEmbedded database with ${TOKENS} tokens`);
  const server = await subject.start({ TRUSTMINT_UPKEEP_INTERVAL: '1s' });
  const file = join(subject.home, 'backup');
  try {
    let largestWal = 0;
    const started = performance.now();
    let issued = 0;
    while (issued < TOKENS) {
      issued += (await issueFor(server, 5)).good;
      largestWal = Math.max(largestWal, await walMegabytes(subject));
    }
    row('Issue, a second', fixed((1000 * issued) / (performance.now() - started)));

    const backup = await withLongestWait(server, () => measureCommand(subject, ['backup', file]));
    row('Backup', fixed(backup.milliseconds / 1000, 1), 's');
    within('  longest wait of a request', backup.longestWait, MAX_WAIT, 'ms');
    within('  peak memory of the command', backup.megabytes, MAX_MEGABYTES, 'MB');

    const expire = `with expired as (update tokens set expires_at = issued_at - interval '2 hours'
      where id in (select id from tokens where expires_at > now() limit 5000) returning 1) select from expired limit 1`;
    while ((await sql(subject, expire)).length > 0);
    while ((await sql(subject, 'select from tokens limit 1')).length > 0) await pause(1000);
    within(
      'Write-ahead log, at its largest',
      Math.max(largestWal, await walMegabytes(subject)),
      MAX_WAL_MEGABYTES,
      'MB',
    );
    row('  after the purge', fixed(await walMegabytes(subject)), 'MB');
    within(
      'Peak memory of the server',
      peakIn(await readFile(`/proc/${server.pid}/status`, 'utf8')),
      MAX_MEGABYTES,
      'MB',
    );
  } finally {
    await server.stop();
  }

  await cp(join(subject.home, 'keys'), join(destination, 'keys'), { recursive: true });
  const restore = await measureCommand(subject, ['--home', destination, 'restore', file]);
  row('Restore', fixed(restore.milliseconds / 1000, 1), 's');
  within('  peak memory of the command', restore.megabytes, MAX_MEGABYTES, 'MB');
  within('  write-ahead log afterwards', await walMegabytes({ home: destination }), MAX_WAL_MEGABYTES, 'MB');
}

/** A tenth of the trail is one user's, one in a hundred entries is a refusal, and the rarest are the oldest. */
const auditRows = (from, to) => `
  insert into audit (at, event, caller, user_name, realm, address, request_id, token_id)
  select timestamptz '2026-01-01' + n * interval '100 ms',
    case when n = 1 then 'user.add' when n % 100 = 1 then 'refuse' else 'issue' end,
    case when n = 1 then 'operator root' else name end, name, 'urn:party:' || n % 997, '192.0.2.' || n % 251,
    'request' || lpad(n::text, 12, '0'), '_' || lpad(n::text, 52, '0')
  from generate_series(${from}, ${to}) n,
    lateral (select case when n = 1 then 'first' when n % 10 = 0 then 'busy' else 'user' || n % 100000 end as name) named`;

const FILTERS = [
  [],
  ...['first', 'BUSY', 'nobody', 'operator root'].map((user) => ['--user', user]),
  ...['issue', 'user', 'user.add', 'keys'].map((event) => ['--event', event]),
  ['--rp', 'urn:party:5'],
  ['--rp', 'urn:none'],
  ['--address', '192.0.2.7'],
  ['--address', '203.0.113.1'],
  ['--request-id', 'request000000000002'],
  ['--token-id', `_${'2'.padStart(52, '0')}`],
  ['--until', '2026-01-01T00:01:00Z'],
  ['--user', 'nobody', '--since', '2026-01-02'],
  ['--event', 'issue', '--user', 'first'],
  ['--event', 'refuse', '--user', 'busy'],
  ['--event', 'refuse', '--rp', 'urn:party:5'],
  ['--user', 'busy', '--rp', 'urn:party:5', '--address', '192.0.2.7'],
];

export async function measureAudit(subject) {
  const isEmbedded = !subject.env.TRUSTMINT_DATABASE_URL;
  const rows = isEmbedded ? AUDIT_ROWS / 5 : AUDIT_ROWS;
  const server = await subject.start({
    TRUSTMINT_AUDIT_RETENTION: '36500d',
    TRUSTMINT_UPKEEP_INTERVAL: '1h',
  });
  try {
    for (let from = 1; from <= rows; from += 100_000) await sql(subject, auditRows(from, from + 99_999));
    console.log(
      `\n"trustmint audit" on ${rows} entries, ${isEmbedded ? 'embedded' : 'PostgreSQL'}: the whole command`,
    );
    row(
      '"keys list", for the time that any command takes',
      fixed((await measureCommand(subject, ['keys', 'list'])).milliseconds),
      'ms',
    );
    const { longestWait } = await withLongestWait(server, async () => {
      for (const filter of FILTERS) {
        const { milliseconds, stdout } = await measureCommand(subject, ['audit', '--json', ...filter]);
        const name = `${filter.join(' ').slice(0, 36) || 'no filter'} (${JSON.parse(stdout).length})`;
        if (isEmbedded) row(name, fixed(milliseconds), 'ms');
        else within(name, milliseconds, MAX_WAIT, 'ms');
      }
    });
    within('Longest wait of a request meanwhile', longestWait, MAX_WAIT, 'ms');
  } finally {
    await server.stop();
  }
}
