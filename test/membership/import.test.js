import { readFileSync } from 'node:fs';
import { hash as argon2 } from '@node-rs/argon2';
import bcrypt from 'bcrypt';
import { describe, expect, test } from 'vitest';
import { query } from '../support/database.js';
import { CLAIM } from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { expectHashesToWork } from './imported-hashes.js';

// Made by test/interop/wcf/Hashes.cs, so that this suite needs no .NET.
const dotnet = JSON.parse(readFileSync(new URL('dotnet-hashes.json', import.meta.url), 'utf8'));
const { salt, password, identityV3 } = dotnet;

const sts = serverForFile();
const importing = (input, ...flags) => sts.run(['user', 'import', '-', ...flags], { input });
const outcome = async (user, tried = password) => (await sts.ask({ user, password: tried })).outcome;
const userCount = async () => (await sts.json(['user', 'list'])).length;

test('every ASP.NET hash logs in, and becomes Argon2id at the first login', () =>
  expectHashesToWork(sts, dotnet));

test('so do bcrypt, older Argon2 and clear text, and a stronger Argon2id is kept', async () => {
  const strong = await argon2(password, { memoryCost: 32_768, timeCost: 3 });
  const rows = [
    `php,${bcrypt.hashSync(password, 4).replace('$2b$', '$2y$')},`,
    `weak,"${await argon2(password, { algorithm: 1, memoryCost: 1024 })}",`,
    `strong,"${strong}",`,
    `clear,"${password}",0`,
  ];
  expect((await importing(`login,password,PasswordFormat\n${rows.join('\n')}`)).stdout).toContain(
    'Imported 4 users',
  );
  const hashes = () =>
    query(
      sts,
      "select password_hash as hash from users where name in ('php', 'weak', 'strong', 'clear') order by name",
    );
  expect((await hashes())[0].hash).toMatch(/^\$argon2id\$/);
  for (const user of ['php', 'weak', 'strong', 'clear']) expect(await outcome(user)).toBe('ok');

  const current = expect.stringMatching(/^\$argon2id\$v=19\$m=19456,t=2/);
  expect((await hashes()).map(({ hash }) => hash)).toEqual([current, current, strong, current]);
});

test('a client that relied on Membership trimming its password goes on working, beside one that does not', async () => {
  await importing(`UserName,Password,PasswordSalt\nspaced,${dotnet.membership.SHA1},${salt}`);
  expect([
    await outcome('spaced', ` ${password} `),
    await outcome('spaced', ` ${password} `),
    await outcome('spaced'),
  ]).toEqual(['ok', 'ok', 'ok']);
});

describe('a Membership export', () => {
  const table = [
    ['UserName', 'Password', 'PasswordFormat', 'PasswordSalt', 'Email', 'IsApproved', 'IsLockedOut', 'Roles'],
    ['x-Zoë', dotnet.membership.SHA1, '1', salt, 'zoe@example.com', '1', '0', 'Sales|R&D €'],
    ['x-locked', dotnet.membership.HMACSHA256, '1', salt, '', '1', '1', ''],
    ['x-new', dotnet.membership.SHA1, '1', salt, '', '0', '0', 'Sales'],
  ];
  const csv = (rows = table, separator = ',') => rows.map((row) => `${row.join(separator)}\r\n`).join('');
  const mapCells = (change) =>
    table.map((row, line) => row.map((cell, column) => change(cell, line, column)));

  test.each([
    ['clean', csv()],
    ['with a byte-order mark', `\uFEFF${csv()}`],
    ['as UTF-16 with tabs', Buffer.from(`\uFEFF${csv(table, '\t')}`, 'utf16le')],
    ['as Windows-1252 with semicolons', Buffer.from(csv(table, ';').replace('€', '\x80'), 'latin1')],
    ['with NULL', csv(mapCells((cell) => cell || 'NULL'))],
    [
      'with True and FALSE',
      csv(
        mapCells((cell, line, column) =>
          line > 0 && [5, 6].includes(column) ? ['FALSE', 'True'][cell] : cell,
        ),
      ),
    ],
    [
      'with other headers',
      csv(mapCells((cell, line) => (line === 0 ? cell.replace(/(?<=.)[A-Z]/g, '_$&').toUpperCase() : cell))),
    ],
    [
      'with quotes and spaces',
      csv(
        mapCells((cell) => `"${cell}"`),
        ', ',
      ),
    ],
    [
      'with a title and blank rows',
      `sep=,\nUsers of "HR", 2026\n\n,,,\n${csv().replaceAll('\r\n', '\r,,,,,,,\r')}`,
    ],
    [
      'from sqlcmd',
      `${csv([table[0], table[0].map(() => '-----'), ...table.slice(1)])}\r\n(3 rows affected)\r\n`,
    ],
    ['with its columns in another order', csv(table.map((row) => [...row.toReversed(), 'other']))],
  ])('%s gives the same users', async (_, file) => {
    await query(sts, "delete from users where name like 'x-%'");
    expect((await importing(file)).code).toBe(0);
    const users = (await sts.json(['user', 'list'])).filter(({ name }) => name.startsWith('x-'));

    expect(users.map(({ name, disabled, roles, claims }) => [name, disabled, roles, claims])).toEqual([
      ['x-locked', true, [], {}],
      ['x-new', true, ['Sales'], {}],
      ['x-Zoë', false, ['Sales', 'R&D €'], { [CLAIM.email]: ['zoe@example.com'] }],
    ]);
    expect(await outcome('X-ZOË')).toBe('ok');
  });
});

test('a code page other than the Western one is not guessed, and can be named', async () => {
  const file = Buffer.from(`UserName,PasswordHash\n\xc8\xe2\xe0\xed,${identityV3}`, 'latin1');
  expect(await importing(file)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/line 2 .*--encoding/),
  });
  expect((await importing(file, '--encoding', 'windows-1251')).code).toBe(0);
  expect(await outcome('иван')).toBe('ok');
});

test('each bad row is named with its cause, no secret is shown, and nothing is imported', async () => {
  const rows = [
    [`good,${identityV3},,,1`],
    [`GOOD,${identityV3},,,1`, 'Line 2 has the same name'],
    [`alice,${identityV3},,,1`, 'already exists'],
    [`,${identityV3},,,1`, 'no user name'],
    ['none,NULL,,,1', 'no password'],
    ['plain,hunter2,,,1', 'not Argon2, bcrypt'],
    [`encrypted,AAAA,2,${salt},1`, 'machineKey'],
    [`unsalted,${dotnet.membership.SHA1},1,,1`, 'salt is missing'],
    [`long,${dotnet.membership.SHA512},1,${salt},1`, 'HMACSHA512 or SHA512'],
    [`excel,#NAME?,1,${salt},1`, 'formula'],
    [`costly,$2b$31$${'a'.repeat(53)},,,1`, 'bcrypt cost 31'],
    [`cut,${identityV3.slice(0, 40)},,,1`, 'damaged'],
    [`unsure,${identityV3},,,maybe`, 'IsApproved must be'],
    [`short,${identityV3}`, '2 cells where the header has 5'],
    [`corp\\bob,${identityV3},,,1`, 'backslash'],
  ];
  const before = await userCount();
  const { code, stdout, stderr } = await importing(
    `UserName,Password,PasswordFormat,PasswordSalt,IsApproved\n${rows.map(([row]) => row).join('\n')}`,
    '--json',
  );

  expect(JSON.parse(stdout).problems.map(({ line, problem }) => [line, problem])).toEqual(
    rows.slice(1).map(([, cause], index) => [index + 3, expect.stringContaining(cause)]),
  );
  expect(stderr).toContain('Line 4 ("alice"): The user already exists.');
  expect(stdout + stderr).not.toMatch(/hunter2|AQAAAA/);
  expect([code, await userCount()]).toEqual([1, before]);
});

test("--dry-run reports, with progress, and imports nothing; Identity's lock-out disables", async () => {
  const before = await userCount();
  const file = `UserName,PasswordHash,LockoutEnd,Comment\na,${identityV3},9999-12-31 23:59:59.9999999 +00:00,1\nb,${identityV3},2020-01-01 00:00:00.000,0`;
  const { code, stdout, stderr } = await importing(file, '--dry-run');
  expect([code, stdout, await userCount()]).toEqual([
    0,
    'Would import 2 users, 1 of them disabled. Passwords: 2 pbkdf2-sha512.\n',
    before,
  ]);
  expect(stderr).toMatch(/Checked 2 of 2[^]*not read: Comment/);
});

describe('columns that say who may log in', () => {
  let files = 0;
  /** Gives whether each row's user came out disabled, or the complaint. */
  async function disabledBy(headers, rows, ...flags) {
    const prefix = `state-${++files}-`;
    const lines = rows.map((cells, index) => `${prefix}${index},${identityV3},${cells}`);
    const { code, stderr } = await importing(
      `UserName,PasswordHash,${headers}\n${lines.join('\n')}`,
      ...flags,
    );
    if (code !== 0) return stderr;
    const users = await sts.json(['user', 'list']);
    return users.filter(({ name }) => name.startsWith(prefix)).map(({ disabled }) => disabled);
  }

  test.each([
    ['enabled', 'true', 'false'],
    ['Is_Active', '1', '0'],
    ['Active', 'Y', 'N'],
    ['Locked', '', '1'],
    ['IsDeleted', 'NULL', 'True'],
    ['TwoFactorEnabled', '0', '1'],
    ['Enabled,Deleted', '1,0', '1,1'],
  ])('%s is read', async (headers, good, barred) => {
    expect(await disabledBy(headers, [good, barred])).toEqual([false, true]);
  });

  test('a value that is neither true nor false is not guessed', async () => {
    expect(await disabledBy('Enabled', ['', 'later'])).toMatch(
      /Line 2.*must be 1, 0[^]*Line 3.*must be 1, 0/,
    );
  });

  test('a value that no row has is pointed out', async () => {
    const file = `UserName,PasswordHash,Status\nx,${identityV3},closed`;
    const { stderr } = await importing(file, '--dry-run', '--disable-if', 'Status=closd');
    expect(stderr).toContain('No row has "closd" in the column Status.');
  });

  test('any other stops the import, and the message names the flags', async () => {
    const headers = (
      'Status,discarded_at,IsAuthorized,LoginPermitted,has_access,Dormant,on_hold,account_state,ExpiresAt,valid_until,Banned,is_ban,MFA,totp_secret,MustChangePassword,deleted_at,' +
      'SuspendedOn,EmailVerified,userAccountControl,force_password_reset,can_login'
    ).split(',');
    const complaint = await disabledBy(`${headers},Bank,Gender`, [headers.map(() => '0').join()]);
    expect(complaint).toContain(`are not read: ${headers.join(', ')}. Nothing was imported.`);
    expect(complaint).toContain('--ignore-column Status, --disable-if Status or --disable-unless Status');
  });

  test.each([
    'IsApproved,IsConfirmed',
    'Disabled,IsDisabled',
    'Enabled,Active',
    'LockoutEnd,LockoutEndDateUtc',
  ])('so does the second of %s', async (headers) => {
    expect(await disabledBy(headers, [','])).toContain(`--ignore-column ${headers.split(',')[1]},`);
  });

  test.each([
    ['Status', ['ok', 'gone'], '--ignore-column status', [false, false]],
    ['TwoFactorEnabled', ['0', '1'], '--ignore-column TwoFactorEnabled', [false, false]],
    ['Banned', ['0', '1'], '--disable-if Banned', [false, true]],
    [
      'Status',
      ['OK', 'new', ''],
      '--disable-unless Status=ok --disable-unless Status=new',
      [false, false, true],
    ],
    ['deleted_at', ['NULL', '2020-01-01'], '--disable-unless deleted_at=', [false, true]],
    ['Enabled,Active', ['1,1', '1,0', '0,1'], '--disable-unless Active', [false, true, true]],
    ['Status', ['ok'], '--ignore-column Statos', expect.stringContaining('no column "Statos"')],
  ])('the operator decides on %s with %j and %s', async (headers, rows, flags, disabled) => {
    expect(await disabledBy(headers, rows, ...flags.split(' '))).toEqual(disabled);
  });

  test.each([
    'Id,NormalizedUserName,Email,NormalizedEmail,EmailConfirmed,SecurityStamp,ConcurrencyStamp,PhoneNumber,' +
      'PhoneNumberConfirmed,TwoFactorEnabled,LockoutEnd,LockoutEnabled,AccessFailedCount',
    'ApplicationId,UserId,LoweredUserName,MobileAlias,IsAnonymous,LastActivityDate,MobilePIN,LoweredEmail,' +
      'PasswordQuestion,PasswordAnswer,IsLockedOut,CreateDate,LastLoginDate,LastPasswordChangedDate,LastLockoutDate,' +
      'FailedPasswordAttemptCount,FailedPasswordAttemptWindowStart,FailedPasswordAnswerAttemptCount,' +
      'FailedPasswordAnswerAttemptWindowStart,Comment',
    'ConfirmationToken,LastPasswordFailureDate,PasswordFailuresSinceLastSuccess,PasswordChangedDate,' +
      'PasswordVerificationToken,PasswordVerificationTokenExpirationDate',
  ])('a full export of ASP.NET needs no flag: %#', async (headers) => {
    expect(await disabledBy(headers, [headers.replace(/\w+/g, 'NULL')])).toEqual([false]);
  });
});

test.each([
  ['no header', `alice,${identityV3}`, 'Include column headers'],
  ['no rows', 'UserName,PasswordHash\n', 'no users'],
  ['a column twice', 'UserName,Password,password\na,b,c', 'appears twice'],
  ['an open quote', 'UserName,Password\na,b\nc,"hunter2', 'Line 3: a quoted value'],
  ['a workbook', Buffer.from('504b030414', 'hex'), 'Excel workbook'],
])('a file with %s is refused', async (_, file, message) => {
  expect(await importing(file)).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
});
