import { expect, onTestFinished, test } from 'vitest';
import { createHome } from '../support/home.js';
import { mustExecute, spawnServer } from '../support/process.js';
import { CLAIM } from '../support/requests.js';

async function start(home, flags) {
  const server = await spawnServer(home, { flags });
  onTestFinished(() => server.stop());
  return server;
}

test('the demo starts from nothing, prints a command that works, and keeps everything for a second start', async () => {
  const home = await createHome({ bare: true });
  const first = await start(home, ['--demo']);
  const { verdict, command } = first.banner.demo;
  expect(verdict).toMatchObject({
    valid: true,
    audience: 'urn:trustmint:demo',
    claims: { [CLAIM.name]: ['demo'] },
  });
  expect(await mustExecute(command, [], { shell: true, env: home.environment })).toMatch(/^valid +yes/);
  const keys = await home.json(['keys', 'list']);
  expect(await first.stop()).toBe(0);

  const second = await start(home, ['--demo']);
  expect(second.banner.demo.verdict).toMatchObject({ valid: true, issuer: verdict.issuer });
  expect([await home.json(['keys', 'list']), second.ca]).toEqual([keys, first.ca]);
  expect((await home.json(['token', 'list'])).map(({ id }) => id)).toContain(verdict.id);
});

test('without --demo there is no account and no relying party', async () => {
  const home = await createHome();
  await start(home, []);
  expect([await home.json(['user', 'list']), await home.json(['rp', 'list'])]).toEqual([[], []]);
});
