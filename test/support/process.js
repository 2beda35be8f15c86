import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { fileURLToPath } from 'node:url';
import { callerOf } from './caller.js';

export const PROGRAM = fileURLToPath(new URL('../../dist/cli/bin.cjs', import.meta.url));

/** Runs any program to its end. A missing program is an error, never a skipped test. */
export function execute(file, args, { input = '', env, ...options } = {}) {
  return new Promise((resolve, reject) => {
    const settings = { env: { ...process.env, ...env }, maxBuffer: 1 << 28, ...options };
    const child = execFile(file, args, settings, (error, stdout, stderr) =>
      typeof error?.code === 'string'
        ? reject(error)
        : resolve({ code: error ? (error.code ?? 1) : 0, stdout, stderr }),
    );
    child.stdin.on('error', () => undefined).end(input);
  });
}

/** Gives standard output, and throws if the program fails. */
export async function mustExecute(file, args, options) {
  const { code, stdout, stderr } = await execute(file, args, options);
  if (code !== 0) throw new Error(`${file} ${args.join(' ')} exited with ${code}:\n${stderr}\n${stdout}`);
  return stdout;
}

export async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

/** Runs the built `trustmint serve` as a process of its own. */
export async function spawnServer(
  home,
  { flags = [], port = 0, env, command = [process.execPath, PROGRAM], cwd, platform = process.platform } = {},
) {
  const [file, ...args] = [...command, 'serve', '--port', String(port), '--json', ...flags];
  // Windows has no signal that a process can catch from its parent.
  const stopsByMessage = platform === 'win32';
  const child = spawn(file, args, {
    cwd,
    env: { ...process.env, ...home.environment, ...env },
    stdio: ['pipe', 'pipe', 'pipe', ...(stopsByMessage ? ['ipc'] : [])],
  });
  const exited = once(child, 'close').then(([code, signal]) => code ?? signal);
  let [stdout, stderr] = ['', ''];
  child.stderr.on('data', (chunk) => (stderr += chunk));
  const banner = await new Promise((resolve, reject) => {
    child.stdout.on('data', (chunk) => (stdout += chunk).endsWith('\n}\n') && resolve(JSON.parse(stdout)));
    exited.then((code) => reject(new Error(`The server exited with ${code}: ${stderr}`)));
  });
  return Object.assign(
    callerOf(`https://localhost:${banner.port}`, banner.ca && (await readFile(banner.ca))),
    {
      banner,
      child,
      exited,
      logText: () => stderr,
      stop(signal = 'SIGTERM') {
        if (stopsByMessage && signal === 'SIGTERM') child.send('shutdown', () => undefined);
        else child.kill(signal);
        return exited;
      },
    },
  );
}
