import { randomUUID } from 'node:crypto';
import { cpSync } from 'node:fs';
import { mkdtemp, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import pg from 'pg';
import { inject } from 'vitest';
import { stringify } from 'yaml';
import { runCommand } from '../../src/cli/program.js';

/** If set, the suite runs on this PostgreSQL server, in a new database for each home. */
export const POSTGRES_URL = process.env.TRUSTMINT_TEST_DATABASE_URL;

export const scratchFolder = () => mkdtemp(join(inject('scratch'), 'x'));

export async function runSql(url, text, params) {
  const client = new pg.Client(url);
  await client.connect();
  return client
    .query(text, params)
    .then((result) => result.rows)
    .finally(() => client.end());
}

export async function createPostgresDatabase(serverUrl = POSTGRES_URL) {
  if (!serverUrl) throw new Error('This test needs PostgreSQL: set TRUSTMINT_TEST_DATABASE_URL.');
  const url = new URL(serverUrl);
  url.pathname = `/test_${randomUUID().replaceAll('-', '')}`;
  await runSql(serverUrl, `create database ${url.pathname.slice(1)}`);
  return url.href;
}

/**
 * A Trustmint home with a clock that tests can move. Its commands run in this process,
 * through the same function that the `trustmint` program calls. A `bare` one is an empty folder.
 */
export async function createHome({ settings, env = {}, embedded = !POSTGRES_URL, bare = false } = {}) {
  const folder = await scratchFolder();
  const environment = { TRUSTMINT_HOME: folder, ...env };
  // Tests move the clock by hours, and only those about upkeep want rows to vanish meanwhile.
  if (!settings?.upkeepInterval) environment.TRUSTMINT_UPKEEP_INTERVAL ??= '1h';
  const copy = (part) =>
    cpSync(join(inject('scratch'), 'template', part), join(folder, part), {
      recursive: true,
      preserveTimestamps: true,
    });
  if (!bare) (embedded ? ['keys', 'data'] : ['keys']).forEach(copy);
  if (!embedded) environment.TRUSTMINT_DATABASE_URL ??= await createPostgresDatabase();
  let offset = 0;
  let stoppedAt;

  const home = {
    folder,
    environment,
    now: () => new Date((stoppedAt ?? Date.now()) + offset),
    advance: (milliseconds) => (offset += milliseconds),
    stopClock: () => (stoppedAt = Date.now()),
    resetClock: () => ([offset, stoppedAt] = [0, undefined]),

    async write(name, content) {
      await writeFile(join(folder, name), content);
      return join(folder, name);
    },

    configure: (content) => home.write('trustmint.yaml', stringify(content)),

    terminal: (overrides) => ({ environment, clock: home.now, invocation: 'trustmint', ...overrides }),

    /** Gives the exit code and both streams. */
    async run(args, { input = '', env: extra } = {}) {
      const output = { stdout: '', stderr: '' };
      const terminal = home.terminal({
        environment: { ...environment, ...extra },
        stdin: Readable.from([Buffer.from(input)]),
        stdout: { write: (text) => (output.stdout += text) },
        stderr: { write: (text) => (output.stderr += text) },
        untilStopped: () => Promise.resolve(),
      });
      return { code: await runCommand(args, terminal), ...output };
    },

    /** Gives standard output, and throws if the command fails. */
    async must(args, options) {
      const { code, stdout, stderr } = await home.run(args, options);
      if (code !== 0) throw new Error(`trustmint ${args.join(' ')} exited with ${code}: ${stderr}${stdout}`);
      return stdout;
    },

    json: async (args, options) => JSON.parse(await home.must([...args, '--json'], options)),

    addUser: (name, password, ...flags) =>
      home.must(['user', 'add', name, '--password-stdin', ...flags], { input: password }),

    /** Gives the party's API key. */
    async addParty(realm, ...flags) {
      await home.must(['rp', 'add', realm, ...flags]);
      return (await home.must(['rp', 'key', realm])).trim();
    },
  };
  if (settings) await home.configure(settings);
  return home;
}
