import { afterAll, beforeAll, describe, expect, inject, test } from 'vitest';
import { copyOf, currentHome } from './homes.js';
import { PARTY, standingOf } from './requests.js';
import { checkRecords, checkService } from './stored-checks.js';

describe.each(inject('releases'))(
  'a home of $version opens in place',
  ({ stored: { embedded, postgres } }) => {
    describe.each([
      ['embedded', embedded],
      ['embedded, after kill -9', { ...embedded, folder: embedded.killed }],
      ['on PostgreSQL', postgres],
    ])('%s', (_, stored) => {
      const subject = {};
      beforeAll(async () => {
        subject.home = await currentHome(...(await copyOf(stored)));
        subject.sts = await subject.home.serve();
      });
      afterAll(() => subject.sts?.stop());

      checkRecords(stored, subject);

      test('the last token before the stop is on record', async () => {
        expect(await standingOf(subject.sts, stored.lastToken, stored.apiKeys[PARTY.hr])).toBe('valid');
      });

      checkService(stored, subject);
    });
  },
);
