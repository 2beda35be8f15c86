import { join } from 'node:path';
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { addDefaults } from '../support/caller.js';
import { allowDelegation } from '../support/federation.js';
import { scratchFolder } from '../support/home.js';
import { actAs, NS, PASSWORD, tokenType, wrapIn } from '../support/requests.js';
import { copyOf, currentHome, emptyDatabase, releasedHome } from './homes.js';
import { standingOf } from './requests.js';

describe.each(inject('releases'))('an upgrade from $version', (release) => {
  test.each(['embedded', 'postgres'])('the current "backup" leaves the way back open (%s)', async (kind) => {
    const [folder, databaseUrl] = await copyOf(release.stored[kind]);
    const released = releasedHome(release, folder, databaseUrl);
    const server = await released.serve();
    onTestFinished(() => server.stop());
    const file = join(folder, 'before.backup');
    await (await currentHome(folder, databaseUrl)).must(['backup', file]);

    const restored = releasedHome(release, folder, await emptyDatabase('postgres'));
    await restored.must(['restore', file]);
    expect(await restored.json(['user', 'list'])).toEqual(await released.json(['user', 'list']));
  });

  test('its exchanged copy of an ActAs token ends with the actor, disabled before the upgrade or after', async () => {
    const folder = await scratchFolder();
    const [released, current] = [releasedHome(release, folder), await currentHome(folder)];
    const setUp = {
      addUser: (name, input, ...flags) =>
        released.must(['user', 'add', name, '--password-stdin', ...flags], { input }),
      async addParty(realm, ...flags) {
        await released.must(['rp', 'add', realm, ...flags]);
        return (await released.must(['rp', 'key', realm])).trim();
      },
    };
    let server = await released.serve();
    onTestFinished(() => server.stop());
    await addDefaults(setUp);
    const [, apiKey] = await allowDelegation(setUp, 'urn:front', 'urn:back', PASSWORD);
    await setUp.addUser('early', PASSWORD);
    await released.must(['rp', 'set', 'urn:front', '--service-account', 'svc', '--service-account', 'early']);
    const copies = [];
    for (const user of ['early', 'svc']) {
      const acting = await server.token({
        user,
        appliesTo: 'urn:back',
        rst: actAs(await server.token({ appliesTo: 'urn:front' })),
      });
      const rst = tokenType(NS.saml2) + wrapIn('ValidateTarget', acting);
      copies.push(
        await server.token({
          operation: 'Validate',
          user: 'urn:back',
          password: apiKey,
          appliesTo: null,
          rst,
        }),
      );
    }
    await released.must(['user', 'disable', 'early']);
    await server.stop();

    server = await current.serve();
    const standings = () => Promise.all(copies.map((token) => standingOf(server, token, apiKey)));
    expect(await standings()).toEqual(['revoked', 'valid']);
    await current.must(['user', 'disable', 'svc']);
    expect(await standings()).toEqual(['revoked', 'revoked']);
  });
});
