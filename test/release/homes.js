// Homes whose commands are those of a release or of the current program, and copies of what a release stored.
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { inject } from 'vitest';
import { createHome, createPostgresDatabase, runSql, scratchFolder } from '../support/home.js';
import { execute, mustExecute, spawnServer } from '../support/process.js';
import { REFERENCED_VARIABLES } from './settings.js';

/** The tests must not touch a real service, whatever this shell has set. */
const UNSET = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) => name.startsWith('TRUSTMINT_'))
    .map((name) => [name, undefined]),
);

const environmentOf = (folder, databaseUrl) => ({
  ...UNSET,
  ...REFERENCED_VARIABLES,
  TRUSTMINT_HOME: folder,
  TRUSTMINT_DATABASE_URL: databaseUrl,
});

export const manifestOf = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

/** Every command is a process of the released program. With no `databaseUrl`, the database is embedded. */
export function releasedHome(release, folder, databaseUrl) {
  const program = join(release.folder, manifestOf(release.folder).bin.trustmint);
  const home = {
    folder,
    environment: environmentOf(folder, databaseUrl),
    serve: (options) => spawnServer(home, { command: [process.execPath, program], ...options }),
    run: (args, { input } = {}) =>
      execute(process.execPath, [program, ...args], { input, env: home.environment }),
    must: (args, { input } = {}) =>
      mustExecute(process.execPath, [program, ...args], { input, env: home.environment }),
    json: async (args, options) => JSON.parse(await home.must([...args, '--json'], options)),
    write: (name, content) => writeFile(join(folder, name), content).then(() => join(folder, name)),
  };
  return home;
}

/** The same for the current program. Its server is a process; its commands run in this one, which is faster. */
export async function currentHome(folder, databaseUrl) {
  const home = await createHome({ bare: true, embedded: true, env: environmentOf(folder, databaseUrl) });
  delete home.environment.TRUSTMINT_UPKEEP_INTERVAL;
  return Object.assign(home, {
    folder,
    serve: (options) => spawnServer(home, options),
    write: (name, content) => writeFile(join(folder, name), content).then(() => join(folder, name)),
  });
}

/** Unlike Node's own copy, this takes the socket that a killed server leaves behind. */
export const copyFolder = (from, to) => mustExecute('cp', ['-a', `${from}/.`, to]);

export const emptyDatabase = (kind) =>
  kind === 'postgres' ? createPostgresDatabase(inject('postgresUrl')) : undefined;

async function copyDatabase(databaseUrl) {
  const url = new URL(databaseUrl);
  const [original, copy] = [url.pathname.slice(1), `copy_${randomUUID().replaceAll('-', '')}`];
  await runSql(inject('postgresUrl'), `create database ${copy} template ${original}`);
  url.pathname = `/${copy}`;
  return url.href;
}

/** Gives the folder and the database URL of a copy of a home that a release has filled. */
export async function copyOf({ folder, databaseUrl }) {
  const copy = await scratchFolder();
  await copyFolder(folder, copy);
  return [copy, databaseUrl && (await copyDatabase(databaseUrl))];
}
