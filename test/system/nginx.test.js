import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, inject, onTestFinished, test } from 'vitest';
import { addDefaults, callerOf } from '../support/caller.js';
import { createHome, createPostgresDatabase } from '../support/home.js';
import { freePort, spawnServer } from '../support/process.js';
import { buildRequest, PASSWORD } from '../support/requests.js';
import { certificateToken, newIdentity, signMessage } from '../support/signing.js';
import { writeTlsFiles } from '../support/tls-files.js';
import { startDaemon } from './daemon.js';

const fromTheDocs = async (language) =>
  new RegExp(`\`\`\`${language}\\n([^]*?)\`\`\``).exec(await readFile('docs/deployment.md', 'utf8'))[1];

test('through nginx, with both configured as the deployment page says', async () => {
  const home = await createHome({ embedded: true });
  await home.write('trustmint.yaml', await fromTheDocs('yaml'));
  await home.write('database.url', `${await createPostgresDatabase(inject('postgresUrl'))}\n`);
  const server = await spawnServer(home);
  onTestFinished(() => server.stop());

  const [tls, port] = [await writeTlsFiles(home.folder, ['localhost']), await freePort()];
  const site = (await fromTheDocs('nginx'))
    .replace('127.0.0.1:8443', `127.0.0.1:${server.banner.port}`)
    .replace('listen 443', `listen 127.0.0.1:${port}`)
    .replaceAll('/etc/ssl/sts', home.folder);
  const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']
    .map((kind) => `${kind}_temp_path ${home.folder}/${kind};`)
    .join(' ');
  const file = join(home.folder, 'nginx.conf');
  await writeFile(
    file,
    `daemon off; master_process off; pid ${home.folder}/nginx.pid; events {} http { access_log off; ${folders} ${site} }`,
  );
  onTestFinished(await startDaemon('/usr/sbin/nginx', ['-c', file, '-e', 'stderr'], '127.0.0.1', port));

  const front = callerOf(`https://localhost:${port}`, await readFile(tls.ca));
  const apiKey = await addDefaults(home);
  const token = await front.token(
    {},
    { family: 4, localAddress: '127.0.0.9', headers: { 'x-forwarded-for': '203.0.113.9' } },
  );
  expect(await front.validate(token, apiKey)).toMatchObject({
    valid: true,
    issuer: 'https://sts.example.com/trust',
  });
  expect((await home.json(['audit', '--event', 'issue']))[0].address).toBe('127.0.0.9');
  expect((await front.send('/trust/mex')).text).toContain(
    'location="https://sts.example.com/trust/13/usernamemixed"',
  );
  expect((await front.send('/metrics')).status).toBe(403);
  expect((await front.post(' '.repeat(1_500_000))).outcome).toBe('body_too_large');

  const { cert, key, ...identity } = await newIdentity();
  const certificate = await home.write('partner.crt', cert);
  await home.addUser('partner', PASSWORD, '--tls-certificate', certificate, '--certificate', certificate);
  const outcome = async (options) => (await front.ask({ user: 'partner' }, options)).outcome;
  const forged = { headers: { 'x-client-certificate': encodeURIComponent(cert) } };
  expect([await outcome({ cert, key }), await outcome(forged)]).toEqual([
    'ok',
    'client_certificate_required',
  ]);
  const signed = signMessage(
    buildRequest({ to: 'https://sts.example.com/trust', credential: certificateToken(identity) }),
    key,
  );
  expect((await front.post(signed)).outcome).toBe('ok');
});
