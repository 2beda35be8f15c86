import { expect, test } from 'vitest';
import { CLAIM } from '../support/requests.js';

/** The users that every provider is set up with. */
export const USERS = [
  { name: 'carol', password: ' Pässword <&> 1 ', email: 'carol@corp.example', roles: ['R&D', 'staff'] },
  { name: 'dan', password: 'Dan-password-1', roles: [], disabled: true },
  { name: 'erin', password: 'Erin-password-1', roles: [] },
  { name: "o'neil (ext)", password: 'Oneil-password-1', roles: ['staff'] },
];

/**
 * What every provider must do, seen from outside. `prefix` goes before its users' names in a token, and
 * `backend` changes a user in the provider's own store, which may give all its users `commonRoles`.
 */
export function conformance(sts, prefix, backend, commonRoles = []) {
  const [carol, dan, erin, oneil] = USERS;
  const outcome = async (user, password) => (await sts.ask({ user, password })).outcome;

  test('a user logs in, in any case of the name, and gets their roles and claims', async () => {
    const { subject, claims } = await sts.validate(
      await sts.token({ user: 'CAROL', password: carol.password }),
    );
    expect([subject, claims[CLAIM.email], claims[CLAIM.role].toSorted()]).toEqual([
      `${prefix}carol`,
      [carol.email],
      [...carol.roles, ...commonRoles].toSorted(),
    ]);
    expect(
      (await sts.validate(await sts.token({ user: oneil.name, password: oneil.password }))).subject,
    ).toBe(prefix + oneil.name);
  });

  test('a wrong, trimmed or empty password, a disabled user and an unknown one are refused alike', async () => {
    const attempts = [
      ['carol', 'wrong'],
      ['carol', carol.password.trim()],
      ['carol', ''],
      ['dan', dan.password],
      ['nobody', carol.password],
    ];
    for (const [user, password] of attempts)
      expect([user, await outcome(user, password)]).toEqual([user, 'wrong_credentials']);
  });

  test.each(['*', 'car*', 'carol)(|(cn=*', "' or ''='", "carol'--", '%', '$&', '\\63arol', '__proto__'])(
    'the name %s is only text',
    async (name) => {
      expect(await outcome(name, carol.password)).toBe('wrong_credentials');
    },
  );

  test('failures lock the user, under every spelling of the name, until the operator unlocks them', async () => {
    for (let guess = 0; guess < 10; guess++)
      await outcome(guess % 2 ? oneil.name.toUpperCase() : prefix + oneil.name, `guess ${guess}`);
    expect(await outcome(oneil.name, oneil.password)).toBe('locked_out');
    await sts.must(['user', 'unlock', oneil.name]);
    expect(await outcome(oneil.name, oneil.password)).toBe('ok');
  });

  test("the operator can see a user's claims, and end their tokens", async () => {
    const token = await sts.token({ user: 'carol', password: carol.password });
    expect((await sts.json(['user', 'show', 'carol'])).claims).toMatchObject({
      [CLAIM.email]: [carol.email],
    });
    await sts.must(['token', 'revoke', '--user', 'carol']);
    expect((await sts.validate(token)).reason).toBe('revoked');
  });

  test('a changed password and a disabled account take effect at once', async () => {
    expect(await outcome('erin', erin.password)).toBe('ok');
    await backend.setPassword('erin', 'Erin-password-2');
    expect([await outcome('erin', erin.password), await outcome('erin', 'Erin-password-2')]).toEqual([
      'wrong_credentials',
      'ok',
    ]);
    await backend.disable('erin');
    expect(await outcome('erin', 'Erin-password-2')).toBe('wrong_credentials');
  });
}
