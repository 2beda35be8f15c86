// These use the npm and the Node that are first on the PATH.
import { cp, readdir, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { scratchFolder } from '../support/home.js';
import { execute, mustExecute, spawnServer } from '../support/process.js';

/** A repository of the working tree as it is now, with nothing built or installed. */
async function freshCheckout() {
  const cwd = await scratchFolder();
  const files = (await mustExecute('git', ['ls-files', '--cached', '--others', '--exclude-standard', '-z']))
    .split('\0')
    .filter(Boolean);
  await Promise.all(files.map((file) => cp(file, join(cwd, file))));
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.com'];
  for (const args of [
    ['init', '-q'],
    ['add', '.'],
    [...identity, 'commit', '-qm', 'test'],
  ])
    await mustExecute('git', args, { cwd });
  return cwd;
}

const PRODUCTION = { NODE_ENV: 'production' };

/** Without the settings that an "npm run" above this test passes down. */
function npm(args, cwd, env) {
  const inherited = Object.keys(process.env).filter((name) =>
    /^npm_config_.*(prefix|globalconfig)$/.test(name),
  );
  const cleared = Object.fromEntries(inherited.map((name) => [name, undefined]));
  return mustExecute('npm', [...args, '--prefer-offline', '--no-audit'], {
    cwd,
    env: { ...cleared, ...env },
  });
}

async function packFreshClone() {
  const cwd = await freshCheckout();
  // Scripts read the tarball's name from standard output, so that must hold nothing else.
  return join(cwd, (await npm(['pack', '--silent'], cwd, PRODUCTION)).trim());
}

async function installLocally(args, env) {
  const folder = await scratchFolder();
  await writeFile(join(folder, 'package.json'), '{"private": true}');
  await npm(['install', ...args], folder, env);
  return { folder, command: join(folder, 'node_modules', '.bin', 'trustmint') };
}

async function installGlobally(args, env) {
  const folder = await scratchFolder();
  await npm(['install', '--global', '--prefix', folder, ...args], folder, env);
  return { folder, command: join(folder, 'bin', 'trustmint') };
}

const installs = {};

// Three of these build the package, so they run side by side. Each test waits for its own.
beforeAll(async () => {
  const tarball = packFreshClone();
  const gitUrl = ['--allow-git=root', `git+file://${await freshCheckout()}`];
  Object.assign(installs, {
    'locally from npm pack': tarball.then((file) => installLocally([file], PRODUCTION)),
    'globally from npm pack': tarball.then((file) => installGlobally([file])),
    'locally from a git URL': installLocally(gitUrl),
    'globally from a git URL': installGlobally(gitUrl, PRODUCTION),
  });
  const ended = Promise.allSettled(Object.values(installs));
  return () => ended;
});

describe('the package', { timeout: 600_000 }, () => {
  test.each([
    'locally from npm pack',
    'globally from npm pack',
    'locally from a git URL',
    'globally from a git URL',
  ])('installed %s, issues and validates a token', async (way) => {
    const { command } = await installs[way];
    const environment = { TRUSTMINT_HOME: await scratchFolder() };

    const server = await spawnServer({ environment }, { command: [command], flags: ['--demo'] });
    onTestFinished(() => server.stop());
    expect(server.banner.demo.verdict).toMatchObject({ valid: true, subject: 'demo' });

    // An installed package does not get our overrides, so SAML 1.1 runs on the saml package's own XML library.
    await mustExecute(command, ['rp', 'set', 'urn:trustmint:demo', '--format', 'saml11'], {
      env: environment,
    });
    expect(await mustExecute(server.banner.demo.command, [], { shell: true, env: environment })).toMatch(
      /^valid +yes/,
    );
  });

  test('has the same files after a global install from git as after one from npm pack', async () => {
    const filesOf = async (way) => (await readdir((await installs[way]).folder, { recursive: true })).sort();
    expect(await filesOf('globally from a git URL')).toEqual(await filesOf('globally from npm pack'));
  });

  const CONSUMER = `
    import type { MembershipProvider } from 'trustmint';
    import { offlineValidator, TrustmintError, type Validator } from 'trustmint/client';

    const validator: Validator = offlineValidator({ url: 'https://localhost', realm: 'urn:example:hr' });
    // @ts-expect-error
    export const provider: MembershipProvider = {};
    // @ts-expect-error
    export const wrong = () => offlineValidator({ url: 1 });
    console.log(typeof validator.validate, TrustmintError.name);`;

  test.each([
    ['node10', 'commonjs', 'ts', 'js'],
    ['node16', 'node16', 'ts', 'js'],
    ['node16', 'node16', 'cts', 'cjs'],
    ['nodenext', 'nodenext', 'cts', 'cjs'],
    ['nodenext', 'nodenext', 'mts', 'mjs'],
    ['bundler', 'esnext', 'mts', 'mjs'],
  ])(
    'has types under the resolution %s, with module %s, in a .%s file',
    async (resolution, module, from, to) => {
      const { folder: cwd } = await installs['locally from npm pack'];
      const compilerOptions = {
        module,
        moduleResolution: resolution,
        lib: ['es2022'],
        types: ['node'],
        typeRoots: [resolve('node_modules/@types')],
        strict: true,
        skipDefaultLibCheck: true,
        ignoreDeprecations: '6.0',
      };
      await writeFile(join(cwd, `consumer.${from}`), CONSUMER);
      await writeFile(
        join(cwd, 'tsconfig.json'),
        JSON.stringify({ compilerOptions, files: [`consumer.${from}`] }),
      );
      const node = (file) => execute(process.execPath, [file], { cwd });
      expect(await node(resolve('node_modules/typescript/bin/tsc'))).toMatchObject({ code: 0, stdout: '' });
      expect(await node(`consumer.${to}`)).toMatchObject({ code: 0, stdout: 'function TrustmintError\n' });
    },
  );

  test('is one module for require and import', async () => {
    const script = `require('trustmint');
      import('trustmint/client').then((m) => console.log(m.TrustmintError === require('trustmint/client').TrustmintError))`;
    const { folder: cwd } = await installs['locally from npm pack'];
    expect(await mustExecute(process.execPath, ['-e', script], { cwd })).toBe('true\n');
  });
});
