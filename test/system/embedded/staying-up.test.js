import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { watch } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { addDefaults } from '../../support/caller.js';
import { query } from '../../support/database.js';
import { createHome, scratchFolder } from '../../support/home.js';
import { PROGRAM, spawnServer } from '../../support/process.js';

async function startServer() {
  const home = await createHome({ embedded: true });
  const server = await spawnServer(home);
  onTestFinished(() => server.stop('SIGKILL'));
  return { home, server, apiKey: await addDefaults(home) };
}

test('an engine that spins is ended and started again, while the server stays alive', async () => {
  const { home, server, apiKey } = await startServer();
  const token = await server.token();
  const spinning = query(home, 'do $$ begin loop end loop; end $$').catch((error) => error);
  expect((await server.send('/healthz')).status).toBe(200);
  expect((await spinning).detail).toContain('neither answered nor used the disk');
  await expect.poll(async () => (await server.send('/readyz')).status).toBe(200);
  for (const each of [token, await server.token()])
    expect((await server.validate(each, apiKey)).valid).toBe(true);
});

test('a backup that stands still in the middle holds up no request, and then finishes', async () => {
  const { home, server } = await startServer();
  await query(
    home,
    "insert into audit (at, event, detail) select now(), 'filler', md5(n::text) from generate_series(1, 100000) n",
  );
  const folder = await scratchFolder();
  const watcher = watch(folder);
  const backup = spawn(process.execPath, [PROGRAM, 'backup', join(folder, 'backup')], {
    env: { ...process.env, ...home.environment },
  });
  const exited = once(backup, 'exit');
  onTestFinished(() => backup.kill('SIGKILL'));
  await once(watcher, 'change').finally(() => watcher.close());
  backup.kill('SIGSTOP');

  expect((await server.ask()).outcome).toBe('ok');
  backup.kill('SIGCONT');
  expect(await exited).toEqual([0, null]);
}, 180_000);
