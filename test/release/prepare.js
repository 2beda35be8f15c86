import { join } from 'node:path';
import { createPostgresDatabase } from '../support/home.js';
import { buildRelease } from './build.js';
import { furnish } from './furnish.js';
import { releasedHome } from './homes.js';
import { RELEASES } from './releases.js';

/** Builds each release, and has it fill a home on each kind of database. Tests work on copies of those. */
export default async function setup(project) {
  const { scratch, postgresUrl } = project.getProvidedContext();
  const prepared = [];
  for (const { version, commit } of RELEASES) {
    const release = { version, folder: join(scratch, version, 'program') };
    await buildRelease({ version, commit }, release.folder);
    const fill = async (kind, databaseUrl) =>
      furnish(release, releasedHome(release, join(scratch, version, kind), databaseUrl), postgresUrl);
    const work = [fill('embedded'), fill('postgres', await createPostgresDatabase(postgresUrl))];
    // If one fails, the other must still get to stop its server.
    await Promise.allSettled(work);
    const [embedded, postgres] = await Promise.all(work);
    prepared.push({ ...release, stored: { embedded, postgres } });
  }
  project.provide('releases', prepared);
}
