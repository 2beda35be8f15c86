// Runs a command with TRUSTMINT_TEST_DATABASE_URL set to a PostgreSQL server that lasts as long as it does.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { startPostgres } from './postgres.js';

const [file, ...args] = process.argv.slice(2);
const postgres = await startPostgres();
try {
  const child = spawn(file, args, {
    stdio: 'inherit',
    env: { ...process.env, TRUSTMINT_TEST_DATABASE_URL: postgres.url },
  });
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => child.kill(signal));
  process.exitCode = (await once(child, 'exit'))[0] ?? 1;
} finally {
  await postgres.remove();
}
