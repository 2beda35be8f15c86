import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadSettings, SETTING_NAMES, variableFor } from '../../src/settings/load.js';
import { scratchFolder } from '../support/home.js';

async function load(file, environment = {}, flags = {}) {
  const home = await scratchFolder();
  await writeFile(join(home, 'trustmint.yaml'), file);
  return loadSettings({ home, ...flags }, environment);
}

test('flags beat variables, which beat the file', async () => {
  const file = 'port: 1\nhost: a\nclockSkew: 1m\nkeys:\n  size: 3072\n  staging: 1d';
  const settings = await load(
    file,
    { TRUSTMINT_PORT: '2', TRUSTMINT_HOST: 'b', TRUSTMINT_KEYS_SIZE: '4096' },
    { port: '3' },
  );
  expect(settings).toMatchObject({
    port: 3,
    host: 'b',
    clockSkew: 60_000,
    keys: { size: 4096, staging: 86_400_000 },
  });
});

test.each([
  ['clockSkew: 300', {}, /clockSkew \(from .*trustmint.yaml\) is "300". It must be a duration with a unit/],
  [
    '',
    { TRUSTMINT_PORT: '99999' },
    /port \(from TRUSTMINT_PORT\) is "99999". It must be a whole number from 0 to 65535/,
  ],
  ['publicUrl: http://sts', {}, /publicUrl .* is "http:\/\/sts". It must be an https URL/],
  ['keys:\n  size: 1024', {}, /keys.size .* is "1024". It must be one of 2048, 3072, 4096/],
  [
    'trustedProxies: [10.0.0.0/40]',
    {},
    /trustedProxies.0 .* is "10.0.0.0\/40". It must be an IP address or a range/,
  ],
  ['clockskew: 1m', {}, /clockskew .* is not known. Did you mean clockSkew\?/],
  ['keys.autoRollover: false', {}, /keys.autoRollover .* a dotted name [^]*\nkeys:\n {2}autoRollover: /],
  ['keys:\nautoRollover: false', {}, /Write keys.autoRollover like this/],
  ['TRUSTMINT_PORT: 1', {}, /Write port like this/],
  ['tls: true', {}, /tls .* is "true". It must be a group with any of certFile/],
  ['keys:\n\tsize: 2048', {}, /not valid YAML at line 2, column 1: indent with spaces/],
  ['- port', {}, /must hold settings/],
])(
  'a mistake in %j %j names the setting, what was found and what is allowed',
  async (file, environment, message) => {
    await expect(load(file, environment)).rejects.toThrow(message);
  },
);

test.each([
  'databaseUrl: mysql://root:hunter2@db',
  'tls: {passphrase: hunter2',
  'masterKey: [hunter2]',
  'tls:\n  passphrase: *hunter2',
])('a mistake in %j does not show the secret', async (file) => {
  const error = await load(file).catch((thrown) => thrown);
  expect(error).toMatchObject({ name: 'OperatorError', message: expect.not.stringContaining('hunter2') });
});

test.each([
  ['UTF-16 with Windows line ends', Buffer.from('\uFEFFclockSkew: 90s\r\nbareReplies: true\r\n', 'utf16le')],
  ['a byte-order mark and an empty group', '\uFEFFclockSkew: 1m 30s\nbareReplies: Yes\ntls:\n'],
  ['a .NET TimeSpan', 'clockSkew: 00:01:30\nbareReplies: "TRUE"'],
])('a file with %s reads like a clean one', async (_, file) => {
  expect(await load(file)).toMatchObject({ clockSkew: 90_000, bareReplies: true });
});

test('the docs name every setting and its variable', async () => {
  const page = await readFile('docs/configuration.md', 'utf8');
  const names = SETTING_NAMES.flatMap((name) => [name, variableFor(name)]);
  expect(names.filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});
