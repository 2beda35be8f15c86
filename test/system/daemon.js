import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as pause } from 'node:timers/promises';

/** Starts a server that stays in the foreground, and waits until it listens. Gives a function that stops it. */
export async function startDaemon(file, args, host, port) {
  const child = spawn(file, args);
  const exited = once(child, 'exit');
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  const stop = () => (child.kill(), exited);
  for (let attempt = 0; attempt < 300 && child.exitCode === null; attempt++) {
    const socket = connect(port, host);
    const isUp = await once(socket, 'connect').then(
      () => true,
      () => false,
    );
    socket.destroy();
    if (isUp) return stop;
    await pause(100);
  }
  await stop();
  throw new Error(`${file} did not start: ${output}`);
}
