import { cp, symlink, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import ts from 'typescript';
import { afterAll, beforeAll, describe, expect, inject, test } from 'vitest';
import { scratchFolder } from '../support/home.js';
import { mustExecute } from '../support/process.js';
import { PASSWORD } from '../support/requests.js';
import { CURRENT } from './build.js';
import { copyOf, currentHome, manifestOf } from './homes.js';
import { PARTY } from './requests.js';

/** The current package with only the files that it ships. Code inside it finds it by its name. */
let packed;

beforeAll(async () => {
  const folder = await scratchFolder();
  const args = ['pack', '--ignore-scripts', '--silent', '--pack-destination', folder];
  const archive = (await mustExecute('npm', args, { cwd: CURRENT })).trim();
  await mustExecute('tar', ['-xf', archive], { cwd: folder });
  packed = join(folder, 'package');
  await symlink(join(CURRENT, 'node_modules'), join(packed, 'node_modules'));
});

const load = (folder, specifier) => createRequire(join(folder, 'package.json'))(specifier);

const compile = (file) =>
  ts.createProgram([file], {
    module: ts.ModuleKind.NodeNext,
    target: ts.ScriptTarget.ES2023,
    lib: ['lib.es2023.d.ts'],
    types: ['node'],
    typeRoots: [join(CURRENT, 'node_modules/@types')],
    strict: true,
    skipLibCheck: true,
  });

/** Each with the line that it is about. */
const errorsIn = (program, path) =>
  ts.getPreEmitDiagnostics(program, program.getSourceFile(path)).map(({ file, start, messageText }) => {
    const line = file?.text.split('\n')[file.getLineAndCharacterOfPosition(start).line];
    return `${line}\n${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
  });

/** Code that compiles only if each export of the declarations at `path` has a current one that can stand for it. */
function substitutionsFor(path, specifier) {
  const program = compile(path);
  const checker = program.getTypeChecker();
  const lines = checker
    .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(path)))
    .map((each) => {
      const { name } = each;
      const { flags } = each.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(each) : each;
      if (flags & ts.SymbolFlags.Value) return `export const ${name}: typeof before.${name} = now.${name};`;
      return `export type ${name} = now.${name}; export const keeps${name}: keyof ${name} = {} as keyof before.${name};`;
    });
  const head = [
    `import type * as before from '${path.replace(/\.d\.ts$/, '.js')}';`,
    `import * as now from '${specifier}';`,
  ];
  return [...head, ...lines].join('\n');
}

describe.each(inject('releases'))('the package of $version', (release) => {
  const manifest = manifestOf(release.folder);
  const modules = Object.entries(manifest.exports)
    .filter(([, { types }]) => types)
    .map(([path, { types }]) => [join(manifest.name, path), join(release.folder, types)]);

  test('keeps its name, its program, its entry points and the versions of Node that it runs on', () => {
    const { name, bin, engines, exports } = manifestOf(packed);
    expect({ name, bin, engines }).toMatchObject({
      name: manifest.name,
      bin: manifest.bin,
      engines: manifest.engines,
    });
    expect(Object.keys(exports)).toEqual(expect.arrayContaining(Object.keys(manifest.exports)));
  });

  test.each(modules)('%s keeps every value that it exported', (specifier) => {
    const kindsIn = (folder) =>
      Object.fromEntries(
        Object.entries(load(folder, specifier)).map(([name, value]) => [
          name,
          typeof value === 'function' ? 'function' : value,
        ]),
      );
    expect(kindsIn(packed)).toMatchObject(kindsIn(release.folder));
  });

  test.each(modules)(
    '%s keeps every type, with its members, and every signature',
    async (specifier, types) => {
      const file = join(packed, 'substitutions.ts');
      const code = substitutionsFor(types, specifier);
      expect(code).toContain('export type');
      await writeFile(file, code);
      expect(errorsIn(compile(file), file)).toEqual([]);
    },
  );

  test('its HR example prints the same with the current package', { timeout: 240_000 }, async () => {
    const example = 'docs/examples/hr';
    await cp(join(release.folder, example), join(packed, example), { recursive: true });
    const run = (folder) => mustExecute(process.execPath, [join(folder, example, 'run.mjs')]);
    const before = await run(release.folder);
    expect(before).toContain('GetSalary');
    expect(await run(packed)).toBe(before);
  });

  describe('against the current server', () => {
    const stored = release.stored.postgres;
    const { tokens, apiKeys, identities } = stored;
    let sts;
    beforeAll(async () => {
      sts = await (await currentHome(...(await copyOf(stored)))).serve();
    });
    afterAll(() => sts?.stop());

    describe.each([
      ['its own library', () => release.folder],
      ['the current library, called as its own was', () => packed],
    ])('%s', (_, folderOf) => {
      const library = () => load(folderOf(), 'trustmint/client');
      const connection = () => ({ url: sts.url, ca: stored.authority, timeout: 60_000 });
      const login = (realm) => ({ ...connection(), realm, user: 'alice', password: PASSWORD });
      const validators = (realm, options) => [
        library().onlineValidator({ ...connection(), apiKey: apiKeys[realm], ...options }),
        library().offlineValidator({ ...connection(), realm, ...options }),
      ];

      test('gets a bearer token, and validates it and older ones', async () => {
        const client = library().createTokenClient(login(PARTY.hr));
        const { id, xml } = await client.getToken();
        expect(await client.authorization()).toBe(`Bearer ${Buffer.from(xml).toString('base64')}`);
        for (const validator of validators(PARTY.hr)) {
          expect(await validator.validate(xml)).toMatchObject({ id, claims: tokens.live.verdict.claims });
          for (const { xml: older, verdict } of [tokens.saml11, tokens.ofRetiringKey])
            expect(await validator.validate(older)).toMatchObject(verdict);
          expect(await validator.validate(tokens.ofRevokedKey.xml)).toMatchObject({
            reason: 'untrusted_key',
          });
        }
      });

      test('gets an encrypted token with a proof key, which the service can read', async () => {
        const { xml, proofKey } = await library().requestToken({
          ...login(PARTY.sealed),
          keyType: 'symmetric',
        });
        for (const validator of validators(PARTY.sealed, { decryptionKey: identities.service.key })) {
          const result = await validator.validate(xml);
          expect(result).toMatchObject({ valid: true, subject: 'alice', confirmation: 'holder-of-key' });
          expect(result.proofKey.export()).toEqual(proofKey);
        }
      });

      test('hears of a revocation, and gets the code of a refusal', async () => {
        const [online] = validators(PARTY.hr);
        expect(await online.validate(tokens.revoked.xml)).toMatchObject({ valid: false, reason: 'revoked' });
        const refused = library().requestToken(login('urn:example:nobody'));
        await expect(refused).rejects.toBeInstanceOf(library().TrustmintError);
        await expect(refused).rejects.toMatchObject({ code: 'unknown_relying_party' });
      });
    });
  });
});

test('a program that was written against the first release still compiles', async () => {
  const file = join(packed, 'consumer.ts');
  await cp(new URL('consumer.ts', import.meta.url), file);
  expect(errorsIn(compile(file), file)).toEqual([]);
});
