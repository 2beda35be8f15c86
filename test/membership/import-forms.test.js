// Exports as other products and tools leave them.
import { readFileSync } from 'node:fs';
import { hashSync as argon2 } from '@node-rs/argon2';
import bcrypt from 'bcrypt';
import { describe, expect, test } from 'vitest';
import { query } from '../support/database.js';
import { serverForFile } from '../support/server.js';

const vectors = (name) => JSON.parse(readFileSync(new URL(name, import.meta.url), 'utf8'));
const { salt, password, identityV2, identityV3, membership } = vectors('dotnet-hashes.json');
const made = vectors('import-hashes.json');
const BCRYPT = bcrypt.hashSync(password, 4);
const MINUTE = 60_000;

const sts = serverForFile();
const importing = (input, ...flags) => sts.run(['user', 'import', '-', ...flags], { input });
const report = async (input, ...flags) =>
  JSON.parse((await importing(input, '--dry-run', '--json', ...flags)).stdout);
const outcome = async (user, tried = password) => (await sts.ask({ user, password: tried })).outcome;

describe('hashes', () => {
  const lone = (value) => ['UserName,PasswordHash', `"${value}"`];
  const salted = 'UserName,Password,PasswordFormat,PasswordSalt';
  const orchard = 'UserName,Password,PasswordFormat,HashAlgorithm,PasswordSalt';
  const nop = 'Username,Password,PasswordFormatId,PasswordSalt';
  const mojo = 'LoginName,Name,Pwd,PwdFormat,PasswordSalt,PasswordHash';
  const umbraco = 'userLogin,userName,userPassword,userDisabled,userNoConsole,emailConfirmedDate';

  const FORMS = [
    ['aspnet-sha1', ...lone(`${membership.SHA1}|1|${salt}`)],
    ['aspnet-hmacsha256', 'UserName,PasswordHash,LegacyPasswordHash', `${membership.HMACSHA256}|1|${salt},x`],
    ['aspnet-sha512', ...lone(`${membership.SHA512}|1|${salt}`), '--hash-algorithm', 'SHA512'],
    ['clear text', ...lone(`${password}|0|${salt}`)],
    ['clear text', salted, `${password}|0|${salt},0,${salt}`],
    ['pbkdf2-sha1', 'UserName,PasswordHash,PasswordFormat,PasswordSalt', `${identityV2},1,${salt}`],
    ['aspnet-hmacsha256', umbraco, `Shown,${salt}${membership.HMACSHA256},0,0,NULL`],
    ['aspnet-sha1', ...lone(salt + membership.SHA1)],
    ['umbraco-hmacsha1', 'LoginName,nodeId,Password', `1,${made.umbracoLegacy}`],
    ['umbraco-hmacsha1', ...lone(made.umbracoLegacy), '--from', 'umbraco'],
    ['aspnet-mysql-hmacsha256', 'name,Password,PasswordKey,LastLockedOutDate', `${made.mysql},${made.salt},`],
    ['aspnet-sha1', 'name,Password,PasswordKey', `${membership.SHA1},${salt}`],
    ['yaf-sha1', `${salted},UsernameLwd`, `${made.yaf},1,${made.salt},x`],
    ['yaf-sha1', ...lone(`${made.yaf}|1|${made.salt}`), '--from', 'yaf'],
    ['aspnet-sha1', `${salted},UsernameLwd`, `${membership.SHA1},1,${salt},x`, '--from', 'membership'],
    ['orchard-pbkdf2', orchard, `${made.orchard},Hashed,PBKDF2,${made.salt}`],
    ['aspnet-sha256', orchard, `${made.orchardSha256},Hashed,SHA256,${made.salt}`],
    ['nopcommerce-sha1', nop, `${made.nopSha1},1,${made.nopSalt}`],
    ['nopcommerce-sha512', nop, `${made.nopSha512},1,${made.nopSalt}`],
    ['mojoportal-sha512', mojo, `Shown,${made.mojo},1,${made.mojoSalt},other`],
    ['mojoportal-md5', mojo, `Shown,${made.mojoMd5},1,,`],
    ['bcrypt', ...lone(`{bcrypt}${BCRYPT}`)],
    ['bcrypt', ...lone(`{CRYPT}${BCRYPT}`)],
    ['argon2id', ...lone(`{argon2@SpringSecurity_v5_8}${argon2(password, { memoryCost: 64 })}`)],
    ['pbkdf2-sha1', ...lone(`{pbkdf2}${made.spring55}`)],
    ['pbkdf2-sha256', ...lone(`{pbkdf2@SpringSecurity_v5_8}${made.spring58}`)],
    ['clear text', ...lone(`{noop}${password}`)],
    // Made by OpenLDAP's slappasswd.
    ['ldap-sha1', ...lone('{SSHA}KEnpu0igQFA2TOzpRR7LynWrtmwodLCy')],
    ['ldap-sha1', ...lone('{ldap}{SHA}34D7JsuU6KVCV8OM7nt+huNzrks=')],
    ['ldap-md5', ...lone('{SMD5}eCBJH1HsBQ8YDAv0HJsSOs/ajGQ=')],
    [
      'ldap-sha512',
      ...lone(
        '{SSHA512}D4xgl/Jm4yCDZldd05NBn0UfvKAkg6oce47sJ4IDaXsd4NAShJJVU1Dp+8dqT/reg/cSo/xyZeO3+FJxOdXZh44scOu6gfyP',
      ),
    ],
  ];

  test('each form takes its password and no other, and becomes Argon2id', async () => {
    const kinds = [];
    for (const [index, [, headers, cells, ...flags]] of FORMS.entries()) {
      const { stdout, stderr } = await importing(`${headers}\nform${index},${cells}`, ...flags);
      kinds.push(/Passwords: 1 (.*)\./.exec(stdout)?.[1] ?? stderr);
    }
    expect(kinds).toEqual(FORMS.map(([kind]) => kind));

    const logins = FORMS.map(async ([kind], index) => [
      kind,
      await outcome(`form${index}`, `${password}2`),
      await outcome(`form${index}`),
    ]);
    expect(await Promise.all(logins)).toEqual(FORMS.map(([kind]) => [kind, 'wrong_credentials', 'ok']));
    const old = "select name from users where name like 'form%' and password_hash not like '$argon2id$%'";
    expect(await query(sts, old)).toEqual([]);
  });

  test('what cannot be checked is refused by name, and no hash passes for a clear password', async () => {
    const hex = made.nopSha1.toLowerCase();
    const rows = [
      [`AAAA|2|${salt},,`, 'machineKey'],
      [`${membership.SHA1}|1|,,`, 'salt is missing'],
      [`${made.umbracoLegacy},,`, '--from umbraco'],
      ['___UIDEMPTYPWORD__hunter2,,', 'Umbraco has marked'],
      [`${membership.SHA1},1,${made.nopSha1.slice(8)}`, 'Sitefinity'],
      [`${hex},,`, 'Kentico'],
      [`${made.nopSha1},1,${salt}`, 'hashHex'],
      [`${made.orchard},Hashed,${made.salt}`, 'export HashAlgorithm'],
      [`{scrypt}$e0801$${salt}$${salt},,`, '{scrypt}'],
      [`{sha256}${hex}${hex},,`, '{sha256}'],
      [`{MD5}${hex.slice(8)},,`, '{MD5}'],
      [`{pbkdf2}${hex},,`, '{pbkdf2}'],
      [`{CRYPT}$6$salt$${hex},,`, 'SHA-crypt'],
      ['{bcrypt}hunter2,,', '{bcrypt}'],
      [`{hunter2}${hex},,`, 'does not know'],
      [`$P$B${hex},,`, 'WordPress'],
      ...[`{bcrypt}${BCRYPT}`, '{noop}hunter2', `{own}${hex}`, BCRYPT, identityV3].map((value) => [
        `${value},0,`,
        'has the form of a hash',
      ]),
      [`{bcrypt}${BCRYPT}|0|${salt},,`, 'has the form of a hash'],
    ];
    const { problems } = await report(
      `${salted}\n${rows.map(([row], index) => `u${index},${row}`).join('\n')}`,
    );
    expect(problems.map(({ problem }) => problem)).toEqual(
      rows.map(([, cause]) => expect.stringContaining(cause)),
    );
    expect(JSON.stringify(problems)).not.toContain('hunter2');
    expect((await importing('UserName,UserPassword,UserPasswordFormat\na,b,PBKDF2')).stderr).toContain(
      'Kentico',
    );
  });

  test('a clear password may hold braces and bars', async () => {
    await importing(`${salted}\nbraces,{my}own|1|word,0,\nbars,a|1|b|0|${salt},,`);
    expect([await outcome('braces', '{my}own|1|word'), await outcome('bars', 'a|1|b')]).toEqual(['ok', 'ok']);
  });

  test("Umbraco's own columns bar its users, and what was assumed is said", async () => {
    const rows = ['0,0', '1,0', '0,1'].map((state, index) => `u${index},Shown,${identityV3},${state},`);
    const { users, disabled, notes } = await report([umbraco, ...rows].join('\n'));
    expect([users, disabled, notes.join()]).toEqual([3, 2, expect.stringContaining('--from umbraco')]);
  });
});

describe('printed tables', () => {
  const HEADERS = ['UserName', 'IsLockedOut', 'PasswordHash', 'LockoutEnd', 'Roles'];
  const ROWS = [
    ['t-Ann Lee', '0', `${membership.SHA1}|1|${salt}`, 'NULL', 'R&D, Paris|Sales'],
    ['t-张三😀', '1', identityV2, 'NULL', 'NULL'],
    ['t-zoë', '0', identityV3, '9999-12-31 23:59:59.9999999 +00:00', ''],
  ];
  const WIDTHS = [256, 11, 256, 34, 256];
  const padded = (cells, widths = WIDTHS, measure = (cell) => cell.length) =>
    cells.map((cell, column) => cell + ' '.repeat(Math.max(0, widths[column] - measure(cell))));
  const onScreen = (cell) => cell.length + (cell.match(/[张三]/g)?.length ?? 0);
  const rule = (widths = WIDTHS) => widths.map((width) => '-'.repeat(width));
  const printed = (rows = ROWS, { widths, measure, headers = HEADERS } = {}) =>
    [headers, rule(widths), ...rows].map((row) => `${padded(row, widths, measure).join(' ')}\r\n`).join('');
  const TRAILER = '\r\n(3 rows affected)\r\n\r\n\r\nCompletion time: 2026-12-20T07:00:00.1234567+01:00\r\n';
  const piped = (row) => ` ${padded(row, WIDTHS, onScreen).join(' | ')} `;
  const crossed = `-${rule().join('-+-')}-`;

  test.each([
    ['Results to File', `\uFEFF${printed()}${TRAILER}`],
    [
      'sqlcmd -u',
      Buffer.from(`\uFEFFChanged database context to 'app'.\r\n${printed()}${TRAILER}`, 'utf16le'),
    ],
    ['lines without their last spaces', printed().replace(/ +\r/g, '\r')],
    ['a table pasted from a web page', printed().replaceAll(' ', '\u00a0')],
    ['padding by characters', printed(ROWS, { measure: (cell) => [...cell].length })],
    ['padding by bytes', printed(ROWS, { measure: (cell) => Buffer.byteLength(cell) })],
    ['hashes wider than their column', printed(ROWS, { widths: [12, 11, 12, 34, 20] })],
    ['German', `${printed()}\r\n(3 Zeile(n) betroffen)\r\n\r\nAbschlusszeit: 2026-12-20T07:00:00.12+01:00`],
    ['Russian', `${printed()}\r\n(затронуто строк: 3)\r\n\r\nВремя выполнения: 2026-12-20T07:00:00.12+03:00`],
    ['Japanese', `${printed()}\r\n(3 行処理されました)\r\n\r\n完了時刻: 2026-12-20T07:00:00.12+09:00`],
    [
      'several result sets',
      `n\n-----\n3\n\n(1 row affected)\n\n${printed(ROWS.slice(0, 1))}\n(1 row affected)\n\n` +
        `${printed(ROWS.slice(1), { widths: [20, 11, 90, 40, 5] })}\n(2 rows affected)\n\nId Role\n-- ----\n1  HR\n`,
    ],
    ['psql', [piped(HEADERS), crossed, ...ROWS.map(piped), '(3 rows)', ''].join('\n')],
    [
      'mysql',
      [
        `+${crossed}+`,
        `|${piped(HEADERS)}|`,
        `+${crossed}+`,
        ...ROWS.map((row) => `|${piped(row)}|`),
        `+${crossed}+`,
        '3 rows in set (0.00 sec)',
      ].join('\n'),
    ],
  ])('%s gives the same users', async (_, file) => {
    await query(sts, "delete from users where name like 't-%'");
    const { code, stderr } = await importing(file);
    expect(code, stderr).toBe(0);
    expect(
      await query(sts, "select name, disabled, roles from users where name like 't-%' order by name_key"),
    ).toEqual([
      { name: 't-Ann Lee', disabled: false, roles: ['R&D, Paris', 'Sales'] },
      { name: 't-zoë', disabled: true, roles: [] },
      { name: 't-张三😀', disabled: true, roles: [] },
    ]);
  });

  test('sqlcmd -W is read where no value but a date has a space', async () => {
    const rows = [HEADERS, HEADERS.map((header) => '-'.repeat(header.length)), ...ROWS];
    const { users, disabled, problems } = await report(
      rows.map((row) => row.join(' ').replace('t-', 'w-')).join('\n'),
    );
    expect([users, disabled, problems]).toEqual([
      2,
      2,
      [{ line: 3, user: '', problem: expect.stringContaining('-W') }],
    ]);
  });

  const row = ['ann', '0', identityV2, 'NULL', 'HR'];
  test.each([
    [
      'roles that were cut',
      printed([row.with(4, 'Administrators-ReadOnly|'.repeat(11).slice(0, 256))]),
      /Roles .*256/,
    ],
    [
      'a password that PowerShell cut',
      printed([['ann', 'a-long-pass...', '0']], {
        headers: ['UserName', 'Password', 'PasswordFormat'],
        widths: [8, 14, 14],
      }),
      /Password seems to be cut short, as PowerShell/,
    ],
    [
      'a row that ends before LockoutEnd',
      `UserName,PasswordHash,Email,LockoutEnd\nann,${identityV2},a@x\n`,
      /Line 2.*cut off/,
    ],
    ['a line that was cut', printed([row]).slice(0, -400), /Line 3: .*cut off/],
    ['a line break in a value', printed([row.with(4, 'HR\r\n\r\nSales'), row.with(0, 'bob')]), /Line 5/],
    ['an error after the rows', `${printed([row])}\r\nMsg 8152, Level 16, State 2, Line 1`, /Line 5/],
    [
      'two tables of users that differ',
      `${printed([row])}\r\n${printed([row], { headers: HEADERS.with(1, 'Active') })}`,
      /line 5 has other columns/,
    ],
    ["the console's code page", Buffer.from(printed([row.with(0, 'Ren\x82e')]), 'latin1'), /sqlcmd -u/],
  ])('%s stops the import', async (_, file, message) => {
    expect(await importing(file)).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  });

  test.each([
    [
      printed([row.with(0, 'n'.repeat(30))], { widths: WIDTHS.with(0, 30) }),
      'Line 3: UserName fills its whole column',
    ],
    [`UserName,PasswordHash,Email,Roles\nann,${identityV2},ann@exam`, 'Line 2: the row ends early'],
  ])('a value that may be cut is pointed out: %#', async (file, note) => {
    expect(await report(file)).toMatchObject({ problems: [], notes: [expect.stringContaining(note)] });
  });

  test('a count that differs from the rows is pointed out', async () => {
    expect((await report(printed([row]) + TRAILER)).notes.join()).toContain(
      '1 rows, but the count below it is 3',
    );
  });
});

describe('lockouts', () => {
  const file = (dates, name = 'd') =>
    [
      'UserName,PasswordHash,LockoutEnd',
      ...dates.map((date, index) => `${name}${index},${identityV2},"${date}"`),
    ].join('\n');
  function setClock(instant) {
    sts.stopClock();
    sts.advance(new Date(instant) - sts.now());
  }

  test('each way of writing a date gives the same instant', async () => {
    const dates = [
      '11/25/2026 10:00:00 PM',
      '11/25/2026 10:00:00\u202fPM +00:00',
      '11/26/2026 12:00:00 AM +02:00',
      '11/25/2026 12:00 pm -10:00',
      '25/11/2026 10:00:00 p. m.',
      '25.11.2026 22:00',
      '25. 11. 2026 22.00.00',
      '25-11-2026 22:00:00',
      '\u200e25/\u200e11/\u200e2026 22:00',
      '2026/11/25 22:00:00',
      '2026/11/25 下午 10:00:00',
      '2026年11月25日 22:00',
      '20261125 22:00:00',
      '2026-11-25 23:00:00+01',
      '2026-11-25T22:00:00.0000000Z',
      'Nov 25 2026 10:00PM',
      'Nov 25 2026 10:00:00:000PM',
      'Nov 26 2026  3:30AM +05:30',
      '25-Nov-2026 22:00',
      'Wednesday, November 25, 2026 10:00:00 PM',
      'Wed, 25 Nov 2026 22:00:00 GMT',
    ];
    setClock('2026-11-25T21:59:59Z');
    expect(await report(file(dates))).toMatchObject({ problems: [], lockedOut: dates.length });
    sts.advance(1000);
    expect(await report(file(dates))).toMatchObject({ users: dates.length, lockedOut: 0, disabled: 0 });
  });

  test.each([
    [['01/02/2020', '2020/03/25', '1/1/0001 12:00:00 AM', '-infinity'], [], { disabled: 0, lockedOut: 0 }],
    [['01/02/2030', '12/31/9999 11:59:59 PM', 'infinity'], [], { disabled: 3, lockedOut: 0 }],
    [['12/01/2026', '12/12/2026', '11/13/2026'], [], { disabled: 0, lockedOut: 2 }],
    [['12/01/2026', '13/11/2026'], [], { disabled: 0, lockedOut: 0 }],
    [['01.12.2026'], [], { lockedOut: 1 }],
    [['01/12/2026'], ['--date-order', 'dmy'], { lockedOut: 1 }],
  ])('the order of %j is settled, or does not matter', async (dates, flags, counts) => {
    setClock('2026-11-25T12:00:00Z');
    expect(await report(file(dates), ...flags)).toMatchObject({ problems: [], ...counts });
  });

  test('any other date is a bad row, and the progress counts those too', async () => {
    setClock('2026-11-25T12:00:00Z');
    const bad = [
      '12/31/99 23:59',
      '59:59.9',
      '46351.5',
      '30.02.2026',
      '11/25/2026 13:00 PM',
      '11/25/2026 10:00 EST',
    ];
    const { stdout, stderr } = await importing(
      file(['12/01/2026', '13/11/2026', '11/13/2026', ...bad]),
      '--json',
    );
    expect(JSON.parse(stdout).problems.map(({ problem }) => problem)).toEqual([
      expect.stringMatching(/"12\/01\/2026", which is ambiguous.*--date-order/),
      ...bad.map((date) => expect.stringContaining(`"${date}", not a time`)),
    ]);
    expect(stderr).toContain('Checked 9 of 9.');
  });

  test('one that ends in minutes holds until then, or until it is unlocked, and leaves no count behind', async () => {
    sts.stopClock();
    const end = new Date(sts.now().getTime() + 5 * MINUTE).toISOString();
    expect((await importing(file([end, end], 'waiting'))).stdout).toContain('2 users, 0 of them disabled');
    expect(await sts.json(['user', 'show', 'waiting0'])).toMatchObject({
      lockedFrom: ['unfamiliar addresses'],
      lockedUntil: end,
    });
    await sts.must(['user', 'unlock', 'waiting1']);
    expect(await outcome('waiting1')).toBe('ok');

    sts.advance(5 * MINUTE - 1);
    const early = await sts.ask({ user: 'waiting0', password });
    expect([early.outcome, sts.logOf(early).detail]).toEqual([
      'wrong_credentials',
      expect.stringContaining(`imported with ends at ${end}. "trustmint user unlock NAME"`),
    ]);
    sts.advance(1);
    expect([await outcome('waiting0', 'a slip'), await outcome('waiting0')]).toEqual([
      'wrong_credentials',
      'ok',
    ]);
  });
});
