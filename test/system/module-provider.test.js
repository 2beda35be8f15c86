import { expect, onTestFinished, test } from 'vitest';
import { createHome } from '../support/home.js';
import { execute, PROGRAM, spawnServer } from '../support/process.js';

const METHODS = 'findUser: async () => undefined, checkPassword: async () => false';
const TIMER = 'setInterval(() => {}, 1000);';

async function homeWith(source) {
  const providers = [{ type: 'database' }, { type: 'module', name: 'odd', file: 'odd.mjs', timeout: '1s' }];
  const home = await createHome({ settings: { providers } });
  await home.write('odd.mjs', source);
  return home;
}

const command = (home, args, input) =>
  execute(process.execPath, [PROGRAM, ...args], {
    env: home.environment,
    input,
    timeout: 45_000,
    killSignal: 'SIGKILL',
  });

test('a close() that hangs holds up neither a command nor SIGTERM', async () => {
  const home = await homeWith(`${TIMER} export default { ${METHODS}, close: () => new Promise(() => {}) };`);
  const warning = /"level":"warn".*"provider":"odd".*a provider did not close/;
  expect(await command(home, ['user', 'list'])).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(warning),
  });

  const server = await spawnServer(home);
  onTestFinished(() => server.stop('SIGKILL'));
  expect(await server.stop()).toBe(0);
  expect(server.logText()).toMatch(warning);
});

test.concurrent.each([
  ['import', `${TIMER} await new Promise(() => {});`],
  ['factory', 'export default () => new Promise(() => {});'],
])('a module whose %s hangs is reported', async (_, source) => {
  const { code, stderr } = await command(await homeWith(source), ['user', 'list']);
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/Cannot load the provider "odd".*no answer in 10s/),
  ]);
});

test('a timer that a module leaves does not keep the process, and a slow reader gets all the output', async () => {
  const home = await homeWith(`${TIMER} export default { ${METHODS} };`);
  const rows = Array.from({ length: 3000 }, (_, index) => `user ${index},$2b$04$${'a'.repeat(53)}`);
  expect(
    (await command(home, ['user', 'import', '-'], `UserName,PasswordHash\n${rows.join('\n')}`)).code,
  ).toBe(0);

  // The reader takes one byte, and then leaves the pipe full for longer than the process would linger.
  const script =
    'timeout -s KILL 40 "$0" "$1" user list --json | { dd bs=1 count=1 status=none; sleep 2; cat; }';
  const { code, stdout } = await execute(
    'bash',
    ['-o', 'pipefail', '-c', script, process.execPath, PROGRAM],
    {
      env: home.environment,
    },
  );
  expect([code, JSON.parse(stdout).length]).toEqual([0, 3000]);
});
