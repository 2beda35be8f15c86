import { expect, test } from 'vitest';
import { MINUTE, PASSWORD } from '../support/requests.js';
import { serverForFile } from '../support/server.js';

const sts = serverForFile({
  settings: { trustedProxies: ['127.0.0.1'], lockout: { threshold: 3, addressThreshold: 5 } },
});

let hosts = 0;
const newAddress = () => `192.0.2.${++hosts}`;
const login = async (user, password, from) =>
  (await sts.ask({ user, password }, { headers: { 'x-forwarded-for': from } })).outcome;
const guesses = (count, user, from) =>
  Promise.all(
    Array.from({ length: count }, (_, index) => login(user, `guess ${index}`, from ?? newAddress())),
  );
const tally = (outcomes) =>
  Object.fromEntries(
    [...new Set(outcomes)].map((each) => [each, outcomes.filter((other) => other === each).length]),
  );
const newUser = async (name) => (await sts.addUser(name, PASSWORD), name);

test('parallel guesses cannot pass the limit, for a user or for a name that is nobody', async () => {
  for (const name of [await newUser('parallel'), 'nobody']) {
    expect(tally(await guesses(20, name))).toEqual({ wrong_credentials: 3, locked_out: 17 });
  }
  expect((await sts.json(['user', 'show', 'parallel'])).lockedFrom).toEqual(['unfamiliar addresses']);
});

test('a stranger cannot lock the owner out, and the owner does not unlock the stranger', async () => {
  const [user, home] = [await newUser('owner'), newAddress()];
  await login(user, PASSWORD, home);
  await guesses(5, user);
  expect([await login(user, PASSWORD, home), await login(user, PASSWORD, newAddress())]).toEqual([
    'ok',
    'locked_out',
  ]);
});

test('a remembered password is no way round the lock', async () => {
  const [user, home, office] = [await newUser('remembered'), newAddress(), newAddress()];
  // Twice, so that the server also knows that the user has no failures there.
  for (const address of [home, office, home, office]) await login(user, PASSWORD, address);
  await guesses(3, user, office);
  expect([await login(user, PASSWORD, office), await login(user, PASSWORD, home)]).toEqual([
    'locked_out',
    'locked_out',
  ]);
});

test('a wrong password that is retried at once counts once, and again later', async () => {
  const [user, from] = [await newUser('retries'), newAddress()];
  expect(tally(await Promise.all(Array.from({ length: 6 }, () => login(user, 'stale', from))))).toEqual({
    wrong_credentials: 6,
  });
  const later = [];
  for (let minute = 0; minute < 3; minute++)
    later.push((sts.advance(MINUTE), await login(user, 'stale', from)));
  expect(later).toEqual(['wrong_credentials', 'wrong_credentials', 'locked_out']);
});

test('many logins at once with the right password lock nobody', async () => {
  const [user, from] = [await newUser('busy'), newAddress()];
  await guesses(2, user, from);
  expect(tally(await Promise.all(Array.from({ length: 12 }, () => login(user, PASSWORD, from))))).toEqual({
    ok: 12,
  });
});

test('after the window one try is allowed, and only a success clears the count', async () => {
  const user = await newUser('patient');
  await guesses(3, user);
  sts.advance(16 * MINUTE);
  expect(tally(await guesses(3, user))).toEqual({ wrong_credentials: 1, locked_out: 2 });
  sts.advance(16 * MINUTE);
  expect(await login(user, PASSWORD, newAddress())).toBe('ok');
  expect(tally(await guesses(3, user))).toEqual({ wrong_credentials: 3 });
});

test('an address that tries many names is throttled, except for users whom it is familiar to', async () => {
  const from = (host) => `2001:db8:1:2::${host}`;
  const [regular, visitor] = [await newUser('regular'), await newUser('visitor')];
  await login(regular, PASSWORD, from(1));
  await Promise.all([1, 2, 3, 4, 5].map((host) => login(`name ${host}`, 'Spring2026', from(host))));

  expect([await login(visitor, PASSWORD, from(6)), await login(regular, PASSWORD, from(1))]).toEqual([
    'address_throttled',
    'ok',
  ]);
  expect(await login(visitor, PASSWORD, '2001:db8:1:3::1')).toBe('ok');
  await sts.must(['user', 'unlock', '--address', from(9)]);
  expect(await login(visitor, PASSWORD, from(6))).toBe('ok');
});

test('parallel guesses under many names cannot pass the limit, and many users behind one address can all log in', async () => {
  const [sprayer, gateway] = [newAddress(), newAddress()];
  const names = Array.from({ length: 12 }, (_, index) => `staff ${index}`);
  for (const name of names) await newUser(name);
  expect(tally(await Promise.all(names.map((name) => login(name, 'Spring2026', sprayer))))).toEqual({
    wrong_credentials: 5,
    address_throttled: 7,
  });
  expect(tally(await Promise.all(names.map((name) => login(name, PASSWORD, gateway))))).toEqual({ ok: 12 });
});
