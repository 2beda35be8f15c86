// Sets up a Trustmint in a temporary folder, starts the HR service, and runs the caller as two users.
import { execFileSync, spawn } from 'node:child_process';
import { randomUUID, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const home = mkdtempSync(join(tmpdir(), 'trustmint-example-'));
const program = [here('../../../dist/cli/bin.cjs'), '--home', home];
// The example must not touch a real service, whatever this shell has set.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !name.startsWith('TRUSTMINT_')),
);
const run = (args, input) => execFileSync(process.execPath, args, { env, input, encoding: 'utf8' });

const servers = [];
/** Gives what the server prints first. */
function start(args) {
  const child = spawn(process.execPath, args, {
    env: { ...env, TRUSTMINT_LOG_LEVEL: 'error' },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const exited = once(child, 'exit');
  servers.push(() => (child.kill(), exited));
  return Promise.race([
    once(child.stdout, 'data').then(String),
    exited.then(() => Promise.reject(new Error(`${args[0]} ended`))),
  ]);
}

try {
  const { url, ca } = JSON.parse(await start([...program, 'serve', '--port', '0', '--json']));
  // To keep the example short, the service borrows Trustmint's certificate for localhost. A real one has its own.
  Object.assign(env, {
    STS_URL: url,
    STS_CA_FILE: ca,
    HR_KEY_FILE: join(home, 'keys', 'tls-server.pem'),
    STS_PASSWORD: randomUUID(),
  });
  const certificate = join(home, 'hr.crt');
  writeFileSync(certificate, new X509Certificate(readFileSync(env.HR_KEY_FILE)).toString());
  run([...program, 'rp', 'add', 'urn:example:hr', '--encryption-cert', certificate]);
  run([...program, 'user', 'add', 'alice', '--role', 'hr', '--password-stdin'], env.STS_PASSWORD);
  run([...program, 'user', 'add', 'bob', '--password-stdin'], env.STS_PASSWORD);
  env.HR_URL = (await start([here('service.mjs')])).trim();

  for (env.STS_USER of ['alice', 'bob']) process.stdout.write(run([here('caller.mjs')]));
  console.log(`Tokens issued: ${JSON.parse(run([...program, 'token', 'list', '--json'])).length}`);
} finally {
  await Promise.all(servers.map((stop) => stop()));
  rmSync(home, { recursive: true, force: true });
}
