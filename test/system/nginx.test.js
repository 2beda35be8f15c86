import { readFile } from 'node:fs/promises';
import { expect, inject, onTestFinished, test } from 'vitest';
import { addDefaults, callerOf } from '../support/caller.js';
import { createHome, createPostgresDatabase, scratchFolder } from '../support/home.js';
import { execute, freePort, mustExecute, spawnServer } from '../support/process.js';
import { buildRequest, PASSWORD } from '../support/requests.js';
import { certificateToken, newIdentity, signMessage } from '../support/signing.js';
import { writeTlsFiles } from '../support/tls-files.js';
import { startDaemon } from './daemon.js';

const page = await readFile('docs/deployment.md', 'utf8');
const blocksOf = (language) =>
  Array.from(page.matchAll(new RegExp(`\`\`\`${language}\\n([^]*?)\`\`\``, 'g')), (match) => match[1]);

const [SITE, TLS_TO_NODES] = blocksOf('nginx');
const SITE_WITH_TLS_TO_NODES = SITE.replace(/proxy_pass .*/, TLS_TO_NODES);

async function startNode() {
  const home = await createHome({ embedded: true });
  await home.write('trustmint.yaml', blocksOf('yaml')[0]);
  await home.write('database.url', `${await createPostgresDatabase(inject('postgresUrl'))}\n`);
  const server = await spawnServer(home);
  onTestFinished(() => server.stop());
  return { home, server };
}

/** Gives a caller of nginx. Only ports and the folder of certificates differ from the page. */
async function startNginx(text, { home, server }, { trustsNode = true } = {}) {
  const [tls, port] = [await writeTlsFiles(home.folder, ['localhost']), await freePort()];
  const anotherNode = await readFile(tls.ca);
  await home.write('nodes.crt', `${anotherNode}${trustsNode ? server.ca : ''}`);
  const site = text
    .replace('127.0.0.1:8443', `127.0.0.1:${server.banner.port}`)
    .replace('listen 443', `listen 127.0.0.1:${port}`)
    .replaceAll('/etc/ssl/sts', home.folder);
  const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']
    .map((kind) => `${kind}_temp_path ${home.folder}/${kind};`)
    .join(' ');
  const file = await home.write(
    'nginx.conf',
    `daemon off; master_process off; pid ${home.folder}/nginx.pid; events {} http { access_log off; ${folders} ${site} }`,
  );
  const args = ['-c', file, '-e', 'stderr'];
  await mustExecute('/usr/sbin/nginx', ['-t', ...args]);
  onTestFinished(await startDaemon('/usr/sbin/nginx', args, '127.0.0.1', port));
  return callerOf(`https://localhost:${port}`, await readFile(tls.ca));
}

test('nginx sends nothing to a node whose authority it was not given', async () => {
  const front = await startNginx(SITE_WITH_TLS_TO_NODES, await startNode(), { trustsNode: false });
  expect((await front.send('/healthz')).status).toBe(502);
});

test('the page makes the account and the home that its systemd unit names', async () => {
  const [name, parent] = [`trustmint-${process.pid}`, await scratchFolder()];
  const asHere = (text) => text.replaceAll('trustmint', name).replaceAll('/var/lib', parent);
  onTestFinished(() => execute('userdel', [name]));
  const commands = blocksOf('sh').find((block) => block.includes('useradd'));
  await mustExecute('sh', ['-ec', asHere(commands).replaceAll('sudo ', '')]);

  const unit = asHere(blocksOf('ini')[0]);
  const [user, home] = [/^User=(.*)/m.exec(unit)[1], /TRUSTMINT_HOME=(.*)/.exec(unit)[1]];
  expect(await mustExecute('stat', ['-c', '%U %G %a', home])).toBe(`${user} ${user} 700\n`);
});

test.each([
  ['plain HTTP', SITE],
  ['TLS', SITE_WITH_TLS_TO_NODES],
])('through nginx and %s, with both configured as the deployment page says', async (_, site) => {
  const node = await startNode();
  const [{ home }, front] = [node, await startNginx(site, node)];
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
