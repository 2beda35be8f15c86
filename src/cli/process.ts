import cluster from 'node:cluster';
import { isAbsolute, relative } from 'node:path';
import { codeOf } from '../base/operator-error.js';
import { shellWord } from '../base/text.js';
import { systemClock } from '../base/time.js';
import { runCommand } from './program.js';

export async function runInThisProcess(): Promise<void> {
  // Whatever Trustmint writes, the database folder included, is for its owner alone.
  process.umask(0o077);
  for (const stream of [process.stdout, process.stderr]) {
    stream.on('error', (error) => {
      if (codeOf(error) !== 'EPIPE') throw error;
    });
  }
  process.exitCode = await runCommand(process.argv.slice(2), {
    get stdin() {
      return process.stdin;
    },
    stdout: process.stdout,
    stderr: process.stderr,
    environment: process.env,
    clock: systemClock,
    invocation: invocation(),
    untilStopped: () =>
      new Promise((resolve) => {
        // npm and a terminal may both pass a signal on, so the second must not cut the first short.
        for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => resolve());
      }),
  });
  // The channel to the primary would keep a worker alive.
  cluster.worker?.disconnect();
}

function invocation(): string {
  const script = process.argv[1] ?? '';
  const nearby = relative('.', script);
  return `node ${shellWord(nearby.startsWith('..') || isAbsolute(nearby) ? script : nearby)}`;
}
