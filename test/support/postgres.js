import { existsSync, readdirSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, mustExecute } from './process.js';

const DEBIAN_FOLDER = '/usr/lib/postgresql';

function tool(name, args) {
  const version = existsSync(DEBIAN_FOLDER) && readdirSync(DEBIAN_FOLDER).sort((a, b) => b - a)[0];
  const program = version ? join(DEBIAN_FOLDER, version, 'bin', name) : name;
  // PostgreSQL refuses to run as root.
  const [file, ...rest] = process.getuid?.() === 0 ? ['runuser', '-u', 'postgres', '--', program] : [program];
  return mustExecute(file, [...rest, ...args], { cwd: tmpdir() });
}

/** A PostgreSQL server of its own, with default settings, on loopback. */
export async function startPostgres() {
  const folder = await mkdtemp(join(tmpdir(), 'trustmint-postgres-'));
  if (process.getuid?.() === 0) await mustExecute('chown', ['postgres', folder]);
  const [data, port] = [join(folder, 'data'), await freePort()];
  await tool('initdb', [
    '-D',
    data,
    '-U',
    'postgres',
    '--auth=trust',
    '--encoding=UTF8',
    '--no-locale',
    '--no-sync',
  ]);
  // No socket, since the temporary folder's path may be too long for one.
  const options = `-p ${port} -c unix_socket_directories= -c listen_addresses=127.0.0.1`;
  const server = {
    url: `postgres://postgres@127.0.0.1:${port}/postgres`,
    start: () => tool('pg_ctl', ['start', '-w', '-D', data, '-l', join(folder, 'log'), '-o', options]),
    stop: (mode = 'fast') => tool('pg_ctl', ['stop', '-w', '-D', data, '-m', mode]),
    async remove() {
      if (existsSync(join(data, 'postmaster.pid'))) await server.stop('immediate');
      await rm(folder, { recursive: true, force: true });
    },
  };
  await server.start();
  return server;
}
