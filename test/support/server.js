import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, onTestFinished } from 'vitest';
import { runCommand } from '../../src/cli/program.js';
import { addDefaults, callerOf } from './caller.js';
import { createHome } from './home.js';

/** Runs `trustmint serve` in this process, on a free port. */
export async function serve(home, flags = []) {
  let stop, announce;
  const stopRequested = new Promise((resolve) => (stop = resolve));
  const announced = new Promise((resolve) => (announce = resolve));
  const lines = [];
  const terminal = home.terminal({
    stdout: { write: (text) => announce(JSON.parse(text)) },
    stderr: { write: (text) => lines.push(...text.trimEnd().split('\n')) },
    untilStopped: () => stopRequested,
  });
  const exited = runCommand(['serve', '--port', '0', '--json', ...flags], terminal);
  const banner = await Promise.race([
    announced,
    exited.then(() => Promise.reject(new Error(lines.join('\n')))),
  ]);
  const ca = banner.ca && (await readFile(join(home.folder, 'keys', 'tls-ca.crt')));

  return Object.assign(callerOf(`https://localhost:${banner.port}`, ca, home.now), home, {
    banner,
    logText: () => lines.join('\n'),
    log: () => lines.map((line) => JSON.parse(line)),
    logOf: (reply) =>
      lines
        .map((line) => JSON.parse(line))
        .find(({ requestId }) => requestId === reply.headers['x-request-id']),
    stop: () => (stop(), exited),
  });
}

async function serveWithDefaults(options) {
  const server = await serve(await createHome(options), options?.flags);
  server.apiKey = await addDefaults(server);
  return server;
}

/** A server with the user alice and one relying party, for the length of the current test. */
export async function serverForTest(options) {
  const server = await serveWithDefaults(options);
  onTestFinished(() => server.stop());
  return server;
}

/** The same, shared by the tests of a file. `options` may be a function that gives them. */
export function serverForFile(options) {
  const server = {};
  beforeAll(
    async () =>
      void Object.assign(
        server,
        await serveWithDefaults(typeof options === 'function' ? await options() : options),
      ),
  );
  afterEach(() => server.resetClock());
  afterAll(() => server.stop?.());
  return server;
}
