import { chmod, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { freePort } from '../support/process.js';
import { startDaemon } from './daemon.js';

/** Puts PgBouncer, in transaction mode, before the database at `url` for the current test. Gives the URL to use. */
export async function behindPgBouncer(url, { poolSize = 2 } = {}) {
  const folder = await mkdtemp(join(tmpdir(), 'trustmint-pgbouncer-'));
  onTestFinished(() => rm(folder, { recursive: true, force: true }));
  await chmod(folder, 0o755);
  const [direct, pooled] = [new URL(url), new URL(url)];
  pooled.port = await freePort();
  const files = {
    users: `"${direct.username}" ""`,
    'pgbouncer.ini': `[databases]
* = host=${direct.hostname} port=${direct.port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${pooled.port}
unix_socket_dir =
auth_type = trust
auth_file = ${folder}/users
pool_mode = transaction
default_pool_size = ${poolSize}
server_round_robin = 1`,
  };
  for (const [name, text] of Object.entries(files)) {
    await writeFile(join(folder, name), `${text}\n`);
    await chmod(join(folder, name), 0o644);
  }
  // It refuses to run as root.
  const account = process.getuid() === 0 ? ['--user', 'postgres'] : [];
  const args = [...account, join(folder, 'pgbouncer.ini')];
  onTestFinished(await startDaemon('/usr/sbin/pgbouncer', args, '127.0.0.1', pooled.port));
  return pooled.href;
}
