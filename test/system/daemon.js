import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { generateKeyPairWithCertificate } from '../../src/keys/certificate-writer.js';
import { DAY } from '../support/requests.js';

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

/** Writes an authority, and a server certificate from it for `hosts`. Gives the three paths. */
export async function writeTlsFiles(folder, hosts) {
  const common = { size: 2048, now: new Date(), notAfter: new Date(Date.now() + DAY) };
  const authority = await generateKeyPairWithCertificate({
    ...common,
    use: 'authority',
    commonName: 'Test authority',
  });
  const server = await generateKeyPairWithCertificate({
    ...common,
    use: 'server',
    commonName: 'Test server',
    hosts,
    authority,
  });
  const files = {
    ca: join(folder, 'ca.crt'),
    cert: join(folder, 'server.crt'),
    key: join(folder, 'server.key'),
  };
  await writeFile(files.ca, authority.certificate.toString());
  await writeFile(files.cert, server.certificate.toString());
  await writeFile(files.key, server.privateKey.export({ type: 'pkcs8', format: 'pem' }), { mode: 0o600 });
  return files;
}
