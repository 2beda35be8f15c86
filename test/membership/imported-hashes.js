import { expect } from 'vitest';

/** Imports each hash that Hashes.cs made of one password, and checks that it logs in and becomes Argon2id. */
export async function expectHashesToWork(sts, { password, identityV2, identityV3, salt, membership }) {
  const importing = (input, ...flags) => sts.must(['user', 'import', '-', ...flags], { input });
  await importing(`UserName,PasswordHash\nv2,${identityV2}\nv3,${identityV3}`);
  for (const [algorithm, hash] of Object.entries(membership)) {
    const flags = ['MD5', 'SHA1', 'HMACSHA256'].includes(algorithm) ? [] : ['--hash-algorithm', algorithm];
    await importing(
      `UserName,Password,PasswordFormat,PasswordSalt\n${algorithm},${hash},1,${salt}`,
      ...flags,
    );
  }

  const check = async (user) => {
    const outcome = async (tried) => (await sts.ask({ user, password: tried })).outcome;
    const kind = async () => (await sts.json(['user', 'show', user])).hash;
    return [
      user,
      await outcome('wrong'),
      (await kind()).split('-')[0],
      await outcome(password),
      await kind(),
      await outcome(password),
    ];
  };
  const users = ['v2', 'v3', ...Object.keys(membership)];
  expect(await Promise.all(users.map(check))).toEqual(
    users.map((user) => [
      user,
      'wrong_credentials',
      user.startsWith('v') ? 'pbkdf2' : 'aspnet',
      'ok',
      'argon2id',
      'ok',
    ]),
  );
}
