import { createPrivateKey } from 'node:crypto';
import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, describe, expect, inject, onTestFinished, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { callerOf } from '../support/caller.js';
import { scratchFolder } from '../support/home.js';
import { PASSWORD, REALM } from '../support/requests.js';
import { writeTlsFiles } from '../support/tls-files.js';
import { words } from './furnish.js';
import { copyFolder, currentHome, emptyDatabase, releasedHome } from './homes.js';
import { from, renew } from './requests.js';
import { ISSUER, METRICS_TOKEN, otherSettings, PUBLIC_URL } from './settings.js';

const valueAt = (settings, name) => name.split('.').reduce((group, member) => group?.[member], settings);

function asVariable(value) {
  if (!Array.isArray(value)) return String(value);
  return typeof value[0] === 'object' ? JSON.stringify(value) : value.join();
}

describe.each(inject('releases'))('the settings of $version', (release) => {
  let variables, settings, folder, authority;

  beforeAll(async () => {
    const page = await readFile(join(release.folder, 'docs/configuration.md'), 'utf8');
    const rows = page.matchAll(/^\| `([\w.]+)` \| `(TRUSTMINT_\w+)` \|/gm);
    variables = Object.fromEntries(Array.from(rows, ([, name, variable]) => [name, variable]));

    // The providers need their files, but with these settings a home needs no keys of its own.
    folder = await scratchFolder();
    await copyFolder(release.stored.postgres.folder, folder);
    await rm(join(folder, 'keys'), { recursive: true });
    const home = releasedHome(release, folder);
    const files = await writeTlsFiles(folder, ['localhost']);
    authority = await readFile(files.ca);
    const tls = { certFile: 'server.crt', keyFile: 'encrypted.key', passphrase: 'of the TLS key' };
    const encoding = { type: 'pkcs8', format: 'pem', cipher: 'aes-256-cbc', passphrase: tls.passphrase };
    await home.write(tls.keyFile, createPrivateKey(await readFile(files.key)).export(encoding));

    const furnished = parse(await readFile(join(folder, 'trustmint.yaml'), 'utf8'));
    settings = otherSettings(furnished, { databaseUrl: await emptyDatabase('postgres'), tls });
    await home.write('trustmint.yaml', stringify(settings));
    await home.must(words`user add alice --password-stdin`, { input: PASSWORD });
    await home.must(words`rp add ${REALM}`);
  });

  /** A file in which every setting has a value that none can have. */
  function spoiled() {
    const file = {};
    for (const [name, member] of Object.keys(variables).map((each) => each.split('.')))
      file[name] = member ? { ...file[name], [member]: { spoiled: true } } : { spoiled: true };
    return file;
  }

  async function homeWith(file) {
    const home = await currentHome(folder);
    await home.write('trustmint.yaml', stringify(file));
    return home;
  }

  async function expectInForce(home) {
    // Only the release's master key opens what it has put in this database.
    expect(await home.json(words`user list`)).toMatchObject([{ name: 'alice' }]);
    const server = await home.serve();
    onTestFinished(() => server.stop());
    expect(server.banner).toMatchObject({ url: PUBLIC_URL, issuer: ISSUER });

    const sts = callerOf(server.url, authority);
    const statusOf = async (path, options) => (await sts.send(path, options)).status;
    const renewed = await renew(sts, await sts.token());
    expect({
      page: await statusOf('/'),
      metrics: await statusOf('/metrics'),
      metricsWithToken: await statusOf('/metrics', { headers: { authorization: `Bearer ${METRICS_TOKEN}` } }),
      metricsFromRange: await statusOf('/metrics', from('192.0.2.5')),
      metadata: (await sts.send('/FederationMetadata/2007-06/FederationMetadata.xml')).text,
      renewed: renewed.first('Body').firstChild.localName,
      ofProvider: (await sts.ask({ user: 'max@staff.example.test' })).textOf('NameID'),
    }).toEqual({
      page: 404,
      metrics: 403,
      metricsWithToken: 200,
      metricsFromRange: 200,
      metadata: expect.not.stringContaining('SignatureValue'),
      renewed: 'RequestSecurityTokenResponse',
      ofProvider: 'staff\\max',
    });
  }

  test('are all used by these tests', () => {
    expect(variables).toMatchObject({ 'tls.certFile': 'TRUSTMINT_TLS_CERT_FILE' });
    expect(Object.keys(variables).filter((name) => valueAt(settings, name) === undefined)).toEqual([]);
  });

  test('are taken from the file', async () => {
    await expectInForce(await homeWith(settings));
  });

  test('are each taken from their variable, which beats the file', async () => {
    const home = await homeWith(spoiled());
    const { stderr } = await home.run(words`user list`);
    expect(Object.keys(variables).filter((name) => !stderr.includes(` ${name} `))).toEqual([]);

    for (const [name, variable] of Object.entries(variables))
      home.environment[variable] = asVariable(valueAt(settings, name));
    await expectInForce(home);
  });
});
