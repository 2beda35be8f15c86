import { expect, onTestFinished, test } from 'vitest';
import { HOUR, MINUTE, REALM } from '../support/requests.js';
import { serve, serverForFile, serverForTest } from '../support/server.js';
import { verifiesWithXmlCrypto } from '../support/signing.js';

const sts = serverForFile();

test.each([
  ['rotated at once', [['--now']], 0],
  ['promoted', [['--after', '1d'], 'promote'], 0],
  ['replaced on schedule', [['--after', '10m']], 11 * MINUTE],
])('a key that was %s does not sign again', async (_, steps, wait) => {
  for (const step of steps) await sts.must(step === 'promote' ? ['keys', step] : ['keys', 'rotate', ...step]);
  sts.advance(wait);
  const [successor, token] = [await sts.must(['keys', 'export']), await sts.token()];
  expect(verifiesWithXmlCrypto(token, successor)).toBe(true);

  sts.advance(-HOUR);
  expect(verifiesWithXmlCrypto(await sts.token(), successor)).toBe(true);
  const states = (await sts.json(['keys', 'list'])).map(({ state }) => state);
  expect([states[0], states.includes('next')]).toEqual(['active', false]);
});

test('the newest API key is the one that was made last', async () => {
  sts.advance(-HOUR);
  const newest = (await sts.must(['rp', 'key', REALM])).trim();
  await sts.must(['rp', 'key', REALM, '--retire-old']);
  expect((await sts.validate(await sts.token(), newest)).valid).toBe(true);
  await expect(sts.validate('junk')).rejects.toThrow('401');
});

test('upkeep goes on, and a restart does not bring the old key back either', async () => {
  const keys = { validity: '100d', autoRollover: false };
  const server = await serverForTest({ settings: { upkeepInterval: '100ms', keys } });
  const warnings = () => server.log().filter(({ msg }) => /signing key \w+ expires/.test(msg)).length;
  server.advance(95 * 24 * HOUR);
  await expect.poll(warnings).toBe(1);
  server.advance(-2 * HOUR);
  await expect.poll(warnings).toBe(2);

  const { id } = await server.json(['keys', 'rotate', '--after', '10m']);
  server.advance(11 * MINUTE);
  await server.token();
  await server.stop();
  server.advance(-HOUR);
  onTestFinished((await serve(server)).stop);
  expect((await server.json(['keys', 'list']))[0]).toMatchObject({ id, state: 'active' });
});
