import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { runCommand } from '../../src/cli/program.js';
import { buildRequest, PASSWORD, REALM } from '../support/requests.js';
import { serverForFile } from '../support/server.js';

const sts = serverForFile();

const INVISIBLE = [
  ...'\u202e\u2066\u2069\u200f\u061c\u200b\u200d\u2060\ufeff\u00ad\u3164\ufe0f',
  ...'\u{e0041}\u{e0100}\u{1d173}',
];
const HIDDEN = ['\u009b', '\u0085', '\u007f', '\u2028', '\u2029', ...INVISIBLE];
// A local user's name may hold no control character.
const [LOCAL, STRANGER] = [INVISIBLE, HIDDEN].map((characters) => `a${characters.join('a')}z`);
const rawIn = (text) => HIDDEN.filter((character) => text.includes(character));
const REQUEST = ['token', 'request', '--rp', REALM, '--user', LOCAL, '--password-stdin'];

beforeAll(() => sts.addUser(LOCAL, PASSWORD));

test('a log line holds none raw, and parses back to the same name', async () => {
  const reply = await sts.ask({ user: STRANGER });
  expect([rawIn(sts.logText()), sts.logOf(reply).user]).toEqual([[], STRANGER]);
});

test('nor does --json', async () => {
  const text = await sts.must(['user', 'show', LOCAL, '--json']);
  expect([rawIn(text), JSON.parse(text).name]).toEqual([[], LOCAL]);
});

test.each([
  ['a table', ['user', 'list']],
  ['the audit trail', ['audit']],
  ['a message', ['user', 'enable', LOCAL]],
  ['an error', ['user', 'show', STRANGER]],
  ["the system's error", ['explain', STRANGER]],
  ['wrong usage', [STRANGER]],
  ['explain', ['explain', '-']],
])('%s shows them as escapes', async (_, args) => {
  const { stdout, stderr } = await sts.run(args, { input: buildRequest({ user: LOCAL }) });
  expect(rawIn(stdout + stderr)).toEqual([]);
  expect(stdout + stderr).toMatch(/a\\u202ea.*a\\udb40\\udc41a/);
});

test('the audit trail finds a refusal by the name as it is', async () => {
  await sts.ask({ user: LOCAL, password: 'wrong' });
  expect(await sts.json(['audit', '--user', LOCAL])).toContainEqual(
    expect.objectContaining({ event: 'refuse', user: LOCAL }),
  );
});

test("a remote server's fault can neither steer the terminal nor add a line", async () => {
  const pem = await readFile(join(sts.folder, 'keys', 'tls-server.pem'));
  const remote = createServer({ key: pem, cert: pem }, (_, response) =>
    response.end(`<Fault><Text>no\u009b2J\u202e\nerror: forged</Text></Fault>`),
  );
  await once(remote.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void remote.close());
  const url = `https://127.0.0.1:${remote.address().port}`;
  expect((await sts.run([...REQUEST, '--url', url], { input: PASSWORD })).stderr).toBe(
    'error: no\\u009b2J\\u202e\\u000aerror: forged\n',
  );
});

test('a token is byte-exact in a pipe, and on a terminal is harmless and still valid', async () => {
  const piped = await sts.must(REQUEST, { input: PASSWORD });
  expect([piped.includes(LOCAL), (await sts.validate(piped)).subject]).toEqual([true, LOCAL]);

  let shown = '';
  const screen = { isTTY: true, write: (text) => (shown += text) };
  const stdin = Readable.from([Buffer.from(PASSWORD)]);
  await runCommand(REQUEST, sts.terminal({ stdin, stdout: screen, stderr: screen }));
  expect([rawIn(shown), (await sts.validate(shown)).subject]).toEqual([[], LOCAL]);
});

test('joiners and selectors stay where they are part of the spelling, one at a time', async () => {
  const words = [
    'علی\u200cرضا',
    'نامهٔ\u200cها',
    'क्\u200dष',
    'അവന്\u200d',
    'ශ්\u200dරී',
    '👩🏽\u200d💻',
    '🏳\ufe0f\u200d🌈',
    '1\ufe0f\u20e3',
    '葛\u{e0100}',
  ].join(' ');
  const { stderr } = await sts.run(['user', 'show', `${words} ی\u200c\u200c\u200d`]);
  expect(stderr).toContain(`${words} ی\u200c\\u200c\\u200d`);
});
