import { expect, onTestFinished, test } from 'vitest';
import { POSTGRES_URL } from '../support/home.js';
import { DAY, HOUR } from '../support/requests.js';
import { serve, serverForTest } from '../support/server.js';

const states = async (sts) => (await sts.json(['keys', 'list'])).map(({ state }) => state);
const rollovers = async (sts) =>
  (await sts.json(['audit', '--event', 'keys.add', '--user', 'rollover']))
    .map(({ detail }) => detail.split(' ')[0])
    .sort();
const settings = (keys) => ({ settings: { upkeepInterval: '100ms', keys: { validity: '100d', ...keys } } });

test('a key goes from next to retired by itself, once, however many nodes run', async () => {
  const sts = await serverForTest(settings());
  for (const node of POSTGRES_URL ? [await serve(sts), await serve(sts)] : [])
    onTestFinished(() => node.stop());

  sts.advance(71 * DAY);
  await expect.poll(() => states(sts)).toEqual(['next', 'active']);
  // Another node may have warned just before the key was staged, and warns once an hour.
  sts.advance(HOUR);
  await expect.poll(() => sts.logText()).toMatch(/signing key \w+ expires in 28d.*takes over at/);
  // Making a key takes a random time, and the encryption key's turn comes second.
  await expect.poll(() => rollovers(sts)).toEqual(['encryption', 'signing']);

  sts.advance(5 * DAY - 1.5 * HOUR);
  const last = await sts.token();
  sts.advance(0.75 * HOUR);
  await expect
    .poll(async () => (await sts.json(['keys', 'list']))[1].retiresAt)
    .toBe((await sts.validate(last)).notOnOrAfter);
  expect(await states(sts)).toEqual(['active', 'retiring']);

  sts.advance(HOUR);
  expect([await states(sts), (await sts.json(['keys', 'export', '--all'])).length]).toEqual([
    ['active', 'retired'],
    1,
  ]);
  expect(await rollovers(sts)).toEqual(['encryption', 'signing']);
});

test('a server that was off while its key expired starts with a new one, and a late staged key is brought forward', async () => {
  const sts = await serverForTest(settings());
  await sts.stop();
  sts.advance(101 * DAY);
  const again = await serve(sts);
  onTestFinished(() => again.stop());
  const [current] = await sts.json(['keys', 'list']);
  expect([current.state, Date.parse(current.expiresAt) > sts.now()]).toEqual(['active', true]);

  const staged = await sts.json(['keys', 'rotate', '--after', '200d']);
  sts.advance(99 * DAY);
  await expect
    .poll(async () => (await sts.json(['keys', 'list']))[0])
    .toMatchObject({
      id: staged.id,
      state: 'active',
    });
});

test('with autoRollover off, the expiry is warned of in the log and in the metrics', async () => {
  const sts = await serverForTest(settings({ autoRollover: false }));
  sts.advance(95 * DAY);
  await expect.poll(() => sts.logText()).toMatch(/signing key \w+ expires in 4d.*trustmint keys rotate/);

  const keys = await sts.json(['keys', 'list']);
  expect(keys).toHaveLength(1);
  expect((await sts.send('/metrics')).text).toContain(
    `trustmint_certificate_expiry_timestamp_seconds{use="signing"} ${Date.parse(keys[0].expiresAt) / 1000}`,
  );
});
