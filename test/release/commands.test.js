import { join } from 'node:path';
import { beforeAll, describe, expect, inject, onTestFinished, test } from 'vitest';
import { scratchFolder } from '../support/home.js';
import { PASSWORD } from '../support/requests.js';
import { furnish, words } from './furnish.js';
import { commandAt, commandsUnder, requiredFlagsOf } from './help.js';
import { copyOf, currentHome, emptyDatabase, releasedHome } from './homes.js';
import { PARTY } from './requests.js';

/** A value with the name of its type in place of each leaf. */
function typesOf(value) {
  if (Array.isArray(value)) return value.slice(0, 1).map(typesOf);
  if (value === null || typeof value !== 'object') return value === null ? 'null' : typeof value;
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, typesOf(member)]));
}

/** The commands that filling a home leaves out, and some that fail. Gives their exit codes and outputs. */
async function runScript(home, { identities, tokens, apiKeys }) {
  const sts = await home.serve();
  onTestFinished(() => sts.stop());
  const [live, revoked, apiKey] = await Promise.all([
    home.write('live.xml', tokens.live.xml),
    home.write('revoked.xml', tokens.revoked.xml),
    home.write('hr.api-key', apiKeys[PARTY.hr]),
  ]);
  const pfx = join(home.folder, 'signing.pfx');
  const results = {};
  for (const [expectedCode, args] of [
    [0, words`token request --rp ${PARTY.hr} --user alice --password-stdin --url ${sts.url}`],
    [0, words`token validate ${live} --api-key-file ${apiKey} --url ${sts.url}`],
    [1, words`token validate ${revoked} --rp ${PARTY.hr}`],
    [2, words`token revoke`],
    [0, words`token revoke --user leaver`],
    [0, words`explain ${live} --rp ${PARTY.hr}`],
    [0, words`client-config --rp ${PARTY.hr} --for curl`],
    [0, words`user claims alice --rp ${PARTY.ruled}`],
    [0, words`user set alice --role audit --remove-role staff --remove-claim givenname --certificate none`],
    [0, words`user passwd dora --password-stdin --no-allow-digest`],
    [0, words`user enable off`],
    [0, words`user unlock locked`],
    [0, words`user unlock --address 198.51.100.9`],
    [0, words`rp set ${PARTY.sealed} --no-encrypt --release none`],
    [0, words`rp key ${PARTY.hr} --retire-old`],
    [0, words`rp key ${PARTY.hr} --replace`],
    [0, words`rp remove ${PARTY.back}`],
    [1, words`rp show ${PARTY.back}`],
    [0, words`issuer set partner --cert ${identities.login.file} --claim none`],
    [0, words`keys cancel`],
    [0, words`keys export --format pkcs12 --out ${pfx} --passphrase-stdin`],
  ]) {
    const { code, stdout, stderr } = await home.run([...args, '--json'], { input: PASSWORD });
    const name = `${Object.keys(results).length + 1}. ${args.slice(0, 2).join(' ').replace(home.folder, '')}`;
    expect(code, `${name}: ${stderr}`).toBe(expectedCode);
    results[name] = typesOf(stdout && JSON.parse(stdout));
  }
  return results;
}

describe.each(inject('releases'))('the commands of $version', (release) => {
  let released, current, commands;
  beforeAll(async () => {
    released = releasedHome(release, await scratchFolder());
    current = await currentHome(await scratchFolder());
    commands = await commandsUnder(released);
  });

  /** Gives each released command with the current one of that name. */
  async function* pairs() {
    for (const before of commands) {
      const [name, now] = [['trustmint', ...before.path].join(' '), await commandAt(current, before.path)];
      expect.soft(now, name).toBeDefined();
      if (now) yield { name, before, now };
    }
  }

  test('are read whole from its help', async () => {
    const exporting = commands.find(({ path }) => path.join(' ') === 'keys export');
    expect(exporting.flags).toMatchObject({
      '-h': { value: null },
      '--home': { value: { required: true } },
      '--format': { choices: expect.arrayContaining(['pem', 'pkcs12-legacy']), default: 'pem' },
    });
    expect((await commandAt(released, ['keys', 'import'])).arguments).toEqual([
      { required: true, many: true },
    ]);
    expect(await commandAt(current, ['keys', 'polish'])).toBeUndefined();
    const requesting = await commandAt(released, ['token', 'request']);
    expect(await requiredFlagsOf(released, requesting)).toEqual(['--rp', '--user']);
  });

  test('take all their arguments, and need no more', async () => {
    for await (const { name, before, now } of pairs()) {
      expect
        .soft(now.arguments.length, `the arguments of ${name}`)
        .toBeGreaterThanOrEqual(before.arguments.length);
      now.arguments.forEach(({ required, many }, index) => {
        const { required: wasRequired = false, many: wasMany = false } = before.arguments[index] ?? {};
        expect.soft(required && !wasRequired, `${name} now needs argument ${index + 1}`).toBe(false);
        expect.soft(wasMany && !many, `${name} now takes argument ${index + 1} only once`).toBe(false);
      });
    }
  });

  test('take all their flags, with their values, choices and defaults', async () => {
    for await (const { name, before, now } of pairs()) {
      for (const [flag, { value, choices, default: fallback }] of Object.entries(before.flags)) {
        expect.soft(now.flags[flag], `${name} ${flag}`).toMatchObject({
          value,
          ...(choices && now.flags[flag]?.choices && { choices: expect.arrayContaining(choices) }),
          ...(fallback && { default: fallback }),
        });
      }
    }
  });

  test('need no flag that they did not need', async () => {
    for await (const { name, before, now } of pairs()) {
      const required = now.subcommands.length > 0 ? [] : await requiredFlagsOf(current, now);
      if (required.length === 0) continue;
      expect.soft(await requiredFlagsOf(released, before), name).toEqual(expect.arrayContaining(required));
    }
  });

  test('fill a new home as they did', { timeout: 240_000 }, async () => {
    const home = await currentHome(await scratchFolder(), await emptyDatabase('postgres'));
    const viewsIn = ({ views }, ...names) =>
      views.filter(({ args }) => names.includes(args[0])).map(({ output }) => typesOf(output));
    const verdictsIn = ({ tokens }) =>
      Object.entries(tokens).map(([name, { verdict }]) => [name, verdict.reason, typesOf(verdict.claims)]);
    const [before, now] = [release.stored.postgres, await furnish(release, home, inject('postgresUrl'))];
    expect(verdictsIn(now)).toEqual(verdictsIn(before));
    const kinds = ['user', 'rp', 'issuer', 'keys'];
    expect(viewsIn(now, ...kinds)).toMatchObject(viewsIn(before, ...kinds));
  });

  test('exit as they did, and print JSON with the members that it had', { timeout: 240_000 }, async () => {
    const stored = release.stored.postgres;
    const before = await runScript(releasedHome(release, ...(await copyOf(stored))), stored);
    expect(await runScript(await currentHome(...(await copyOf(stored))), stored)).toMatchObject(before);
  });
});
