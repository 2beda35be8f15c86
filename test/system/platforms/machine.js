import { existsSync } from 'node:fs';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { scratchFolder } from '../../support/home.js';
import { execute, PROGRAM, spawnServer } from '../../support/process.js';

export const ACCOUNT_SID = 'S-1-5-21-1004336348-1177238915-682003330-1104';

/** Stand-ins for Windows' programs. icacls notes its arguments, and what the file or folder holds at that moment. */
const SYSTEM32 = {
  'whoami.exe': `process.stdout.write('"b\\x81ro\\\\\\\\j\\x94rg","${ACCOUNT_SID}"\\r\\n', 'latin1');`,
  'icacls.exe': `
    const fs = require('node:fs');
    const [path, ...flags] = process.argv.slice(2);
    const held = fs.statSync(path).isDirectory() ? fs.readdirSync(path) : fs.readFileSync(path, 'latin1');
    fs.appendFileSync(process.env.SystemRoot + '/calls', JSON.stringify({ path, flags, held }) + '\\n');
    if (process.env.ICACLS_SAYS) (console.error(process.env.ICACLS_SAYS), process.exit(5));`,
};

/** Runs the built program as if on `platform`, in a new home that does not exist yet. */
export async function machine(platform, { homeName = 'home', env: extra } = {}) {
  // Here a Windows pipe's name is that of a socket in the current folder.
  const cwd = await scratchFolder();
  const [home, SystemRoot] = [join(cwd, homeName), join(cwd, 'Windows')];
  await mkdir(join(SystemRoot, 'System32'), { recursive: true });
  for (const [name, code] of Object.entries(SYSTEM32))
    await writeFile(join(SystemRoot, 'System32', name), `#!${process.execPath}\n${code}`, { mode: 0o755 });
  const environment = {
    NODE_OPTIONS: `--require "${fileURLToPath(new URL('pretend.cjs', import.meta.url))}"`,
    PRETEND_PLATFORM: platform,
    TRUSTMINT_HOME: home,
    SystemRoot,
    ...extra,
  };
  const calls = join(SystemRoot, 'calls');
  return {
    cwd,
    home,
    environment,
    run: (args, { env, input } = {}) =>
      execute(process.execPath, [PROGRAM, ...args], { cwd, input, env: { ...environment, ...env } }),
    async serve(flags, env) {
      const server = await spawnServer({ environment }, { flags, env, cwd, platform });
      onTestFinished(() => server.stop());
      return server;
    },
    icaclsCalls: async () =>
      existsSync(calls) ? (await readFile(calls, 'utf8')).trim().split('\n').map(JSON.parse) : [],
  };
}
