import { Worker } from 'node:worker_threads';
import { afterAll, expect, test, vi } from 'vitest';
import { dumpOf, query } from '../support/database.js';
import { NS, PASSWORD, usernameToken } from '../support/requests.js';
import { serverForFile } from '../support/server.js';

// Each hash is a message to a thread, which this only watches.
const argon2Checks = [];
const { postMessage } = Worker.prototype;
const spy = vi.spyOn(Worker.prototype, 'postMessage').mockImplementation(function (job) {
  if (job.kind === 'argon2') argon2Checks.push(job.hash);
  postMessage.call(this, job);
});
afterAll(() => spy.mockRestore());

const sts = serverForFile();

test('a wrong password, an unknown user and a disabled one get the same fault for the same work', async () => {
  await sts.addUser('gone', PASSWORD);
  await sts.must(['user', 'disable', 'gone']);
  const seen = [];
  for (const request of [{ password: 'wrong' }, { user: 'nobody' }, { user: 'gone' }]) {
    argon2Checks.length = 0;
    const reply = await sts.ask(request);
    expect(reply.fault).toMatchObject({ namespace: NS.trust[13], local: 'FailedAuthentication' });
    expect(reply.fault.reason).toContain(reply.headers['x-request-id']);
    seen.push({
      text: reply.text.replaceAll(reply.headers['x-request-id'], '').replace(/\d{4}-[\d:.T-]+Z/g, ''),
      work: argon2Checks.map((hash) => hash.split('$').slice(1, 4).join()),
      detail: sts.logOf(reply).detail,
    });
  }

  expect(new Set(seen.map(({ text }) => text)).size).toBe(1);
  expect(seen.map(({ work }) => work)).toEqual(Array(3).fill(['argon2id,v=19,m=19456,t=2,p=1']));
  expect(seen.map(({ detail }) => detail)).toEqual([
    'The password is wrong.',
    'There is no such user.',
    'The account is disabled.',
  ]);
});

test.each([
  ['Zoë', 'ZOE\u0308'],
  ['Straße', 'STRASSE'],
  ['ΟΔΥΣΣΕΥΣ', 'οδυσσευς'],
])('%s may log in as %s, and no second user may take that name', async (stored, typed) => {
  await sts.addUser(stored, PASSWORD);
  expect((await sts.ask({ user: typed })).textOf('NameID')).toBe(stored);
  expect((await sts.run(['user', 'add', typed, '--password-stdin'], { input: 'x' })).stderr).toContain(
    'already exists',
  );
});

test('a password is taken exactly as it is', async () => {
  const password = ' a&b <c>\t"\u0085\u2028é ';
  await sts.addUser('exact', `${password}\r\n`);
  expect((await sts.ask({ user: 'exact', password })).outcome).toBe('ok');
  for (const near of [
    password.trim(),
    password.normalize('NFD'),
    password.toUpperCase(),
    password.replace('\u0085', '\n'),
  ]) {
    expect((await sts.ask({ user: 'exact', password: near })).outcome).toBe('wrong_credentials');
  }
});

test.each([
  ['an empty password', usernameToken('alice', ''), 'wrong_credentials'],
  ['no password', '<o:UsernameToken><o:Username>alice</o:Username></o:UsernameToken>', 'wrong_credentials'],
  ['an unknown type of password', usernameToken('alice', PASSWORD, '', 'Kerberos'), 'unsupported_credential'],
])('%s is refused', async (_, credential, outcome) => {
  expect((await sts.ask({ credential })).outcome).toBe(outcome);
});

test('a right password is remembered, but not past a change of password or of state', async () => {
  await sts.addUser('carol', 'first');
  const outcome = async (password) => (await sts.ask({ user: 'carol', password })).outcome;
  await outcome('first');
  argon2Checks.length = 0;
  expect([await outcome('first'), argon2Checks.length]).toEqual(['ok', 0]);

  await sts.must(['user', 'passwd', 'carol', '--password-stdin'], { input: 'second' });
  expect([await outcome('first'), await outcome('first'), await outcome('second')]).toEqual([
    'wrong_credentials',
    'wrong_credentials',
    'ok',
  ]);
  await sts.must(['user', 'disable', 'carol']);
  expect(await outcome('second')).toBe('wrong_credentials');
});

test('no password, API key or token is in the log or the database', async () => {
  const token = await sts.token();
  await sts.validate(token);
  const signature = /<ds:SignatureValue>(.{40})/.exec(token)[1];
  const everything = sts.logText() + JSON.stringify(await dumpOf(sts));

  for (const secret of [PASSWORD, sts.apiKey, signature]) expect(everything).not.toContain(secret);
  const [{ password_hash: hash }] = await query(sts, "select password_hash from users where name = 'alice'");
  expect(hash).toMatch(/^\$argon2id\$v=19\$m=19456,t=2,p=1\$/);
});

test('if the hashing thread dies, the login fails, and the next gets a new thread', async () => {
  await sts.addUser('unlucky', PASSWORD);
  spy.mockImplementationOnce(function () {
    void this.terminate();
  });
  const outcomes = [
    (await sts.ask({ user: 'unlucky' })).outcome,
    (await sts.ask({ user: 'unlucky' })).outcome,
  ];
  expect(outcomes).toEqual(['internal_error', 'ok']);
});
