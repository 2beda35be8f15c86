import { describe, expect, test } from 'vitest';
import { CLAIM, PASSWORD, REALM } from '../support/requests.js';
import { serverForFile } from '../support/server.js';

const sts = serverForFile();

test('every command has help with an example, --json and --home', async () => {
  const pending = [[]];
  const seen = [];
  for (const path of pending) {
    const help = await sts.must([...path, '--help']);
    expect(help, path.join(' ')).toMatch(/--home[^]*--json[^]*Example:\n {2}.*trustmint /);
    seen.push(path.join(' '));
    const names =
      help
        .split('Commands:\n')[1]
        ?.split('\n\n')[0]
        .match(/^ {2}[a-z-]+/gm) ?? [];
    pending.push(
      ...names.map((name) => [...path, name.trim()]).filter((command) => command.at(-1) !== 'help'),
    );
  }
  expect(seen).toEqual(
    expect.arrayContaining(['serve', 'user passwd', 'rp key', 'keys rotate', 'token revoke']),
  );
});

test.each([
  [[], 2, 'Usage:'],
  [['usr'], 2, 'Did you mean user?'],
  [['rp', 'add'], 2, "missing required argument 'realm'"],
  [['rp', 'add', 'urn:x', '--lifetime', '60'], 2, 'a duration with a unit'],
  [['serve', '--port', 'http'], 2, 'a whole number from 0 to 65535'],
  [['serve', '--demo', '--host', '0.0.0.0'], 2, 'loopback only'],
  [['keys', 'rotate', '--now', '--after', '1d'], 2, 'cannot be used with'],
  [['user', 'add', 'bob'], 2, '--password-stdin'],
  [['token', 'revoke'], 2, 'either the ID of a token or --user'],
  [['user', 'add', 'bob', '--password-stdin'], 1, 'must be 1 to 1024 characters'],
  [['user', 'show', 'nobody'], 1, 'There is no user "nobody"'],
  [['rp', 'add', 'HTTPS://HR.example.com/service/'], 1, 'is already registered'],
  [['rp', 'add', 'two words'], 1, 'without spaces'],
  [['rp', 'show', 'https://hr.example.com/servcie'], 1, `The nearest is "${REALM}"`],
  [['user', 'set', 'alice', '--remove-claim', 'role'], 1, 'use --remove-role'],
  [['user', 'set', 'alice', '--remove-claim', 'emial'], 1, 'has no claim of the type "emial"'],
  [['keys', 'promote', '--use', 'encryption'], 1, '"trustmint keys rotate --use encryption" stages one'],
  [['token', 'revoke', '_none'], 1, 'There is no token'],
  [['token', 'validate', 'missing.xml'], 1, 'there is no such file'],
])('%j exits with %i and says why', async (args, code, message) => {
  expect(await sts.run(args)).toEqual({ code, stdout: '', stderr: expect.stringContaining(message) });
});

test('a password that is put on the command line by mistake is not repeated', async () => {
  expect((await sts.run(['user', 'add', 'bob', '--password=hunter2'])).stderr).not.toContain('hunter2');
});

describe('user', () => {
  test('set changes what it is told to, and keeps the rest', async () => {
    await sts.addUser(
      'dave',
      PASSWORD,
      '--role',
      'a',
      '--role',
      'b',
      '--claim',
      'email=old@x',
      '--claim',
      'urn:k=1',
      '--claim',
      'urn:gone=1',
    );
    await sts.must([
      'user',
      'set',
      'DAVE',
      '--role',
      'c',
      '--remove-role',
      'A',
      '--claim',
      'email=new@x',
      '--remove-claim',
      'urn:gone',
    ]);

    const shown = await sts.json(['user', 'show', 'dave']);
    expect(shown).toMatchObject({ name: 'dave', roles: ['b', 'c'], disabled: false });
    expect(shown.claims).toEqual({ [CLAIM.email]: ['new@x'], 'urn:k': ['1'] });
    expect(await sts.must(['user', 'list', '--json'])).not.toContain('argon2');
  });

  test('takes a password as PowerShell pipes or saves it', async () => {
    await sts.addUser('erin', Buffer.from('\uFEFFpässword\r\n', 'utf16le'));
    expect((await sts.ask({ user: 'erin', password: 'pässword' })).outcome).toBe('ok');
  });
});

test('rp set changes one thing, and rp remove ends the party', async () => {
  await sts.addParty('urn:edit', '--lifetime', '90m', '--require-role', 'x');
  expect(await sts.json(['rp', 'set', 'urn:edit', '--require-role', 'none'])).toMatchObject({
    lifetime: '1h30m',
    requiredRoles: [],
    apiKeys: 1,
  });
  const token = await sts.token({ appliesTo: 'urn:edit' });

  await sts.must(['rp', 'remove', 'urn:edit']);
  expect((await sts.ask({ appliesTo: 'urn:edit' })).outcome).toBe('unknown_relying_party');
  expect((await sts.validate(token, await sts.addParty('urn:edit'))).reason).toBe('revoked');
});

test('token request, validate, list and revoke work together', async () => {
  const request = ['token', 'request', '--rp', REALM, '--user', 'alice', '--password-stdin'];
  const input = await sts.must(request, { input: PASSWORD });
  const { id } = await sts.json(['token', 'validate', '--rp', REALM], { input });
  expect((await sts.json(['token', 'list', '--user', 'alice', '--rp', REALM]))[0]).toMatchObject({
    id,
    user: 'alice',
    revokedAt: null,
  });

  await sts.must(['token', 'revoke', id]);
  expect(await sts.run(['token', 'validate', '-'], { input })).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('revoked'),
  });
  expect(await sts.must(['token', 'list'])).not.toContain(id);
  expect(await sts.run(request, { input: 'wrong' })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('wrong_credentials'),
  });
});
