import { cp } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, inject } from 'vitest';
import { scratchFolder } from '../support/home.js';
import { currentHome, emptyDatabase } from './homes.js';
import { checkRecords, checkService } from './stored-checks.js';

describe.each(inject('releases'))('a backup of $version is restored', (release) => {
  describe.each([
    ['embedded', 'embedded'],
    ['embedded', 'postgres'],
    ['postgres', 'embedded'],
    ['postgres', 'postgres'],
  ])('from %s into %s', (source, target) => {
    const stored = release.stored[source];
    const subject = {};
    beforeAll(async () => {
      const folder = await scratchFolder();
      const filter = (path) => path !== join(stored.folder, 'data');
      await cp(stored.folder, folder, { recursive: true, filter });
      subject.home = await currentHome(folder, await emptyDatabase(target));
      await subject.home.must(['restore', stored.backup]);
      subject.sts = await subject.home.serve();
    });
    afterAll(() => subject.sts?.stop());

    checkRecords(stored, subject);
    checkService(stored, subject);
  });
});
