import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { createHome } from '../support/home.js';
import { metadataOf, metadataServer } from '../support/metadata-server.js';
import { execute, PROGRAM } from '../support/process.js';
import { HOUR, MINUTE } from '../support/requests.js';
import { serve, serverForTest } from '../support/server.js';
import { newIdentity } from '../support/signing.js';

const ISSUER = 'urn:example:contoso';
const settings = { upkeepInterval: '100ms' };
let site, old, next;

beforeAll(async () => {
  [site, old, next] = await Promise.all([metadataServer(), newIdentity('old'), newIdentity('next')]);
});
afterAll(() => site.close());

const show = (home) => home.json(['issuer', 'show', 'contoso']);
const addTo = (home, url = site.url, ca = site.caFile) =>
  home.must(['issuer', 'add', 'contoso', '--metadata', url, '--ca', ca]);

test('a server follows the rollover of another Trustmint, by the hour and at a token with an unknown key', async () => {
  const [first, second] = [await serverForTest(), await serverForTest({ settings })];
  await first.must(['rp', 'add', second.banner.issuer]);
  const url = `${first.url}/FederationMetadata/2007-06/FederationMetadata.xml`;
  await addTo(second, url, join(first.folder, 'keys', 'tls-ca.crt'));
  const advance = (time) => [first, second].forEach((each) => each.advance(time));
  const login = async () =>
    (await second.ask({ credential: await first.token({ appliesTo: second.banner.issuer }) })).outcome;
  expect(await login()).toBe('ok');

  await first.must(['keys', 'rotate', '--now']);
  expect(await login()).toBe('token_rejected');
  advance(5 * MINUTE);
  await expect.poll(async () => (await show(second)).sha256.length).toBe(2);
  expect(await login()).toBe('ok');

  const before = (await show(second)).sha256;
  await first.must(['keys', 'rotate']);
  advance(HOUR);
  await expect.poll(async () => (await show(second)).sha256.some((key) => !before.includes(key))).toBe(true);
  expect(await second.json(['audit', '--event', 'issuer.refresh'])).toHaveLength(2);
});

test('a server retries with back-off, warns, and stops while a fetch hangs', async () => {
  const home = await createHome({ settings: { ...settings, partnerMetadata: { timeout: '1m' } } });
  home.stopClock();
  site.answer = metadataOf(ISSUER, [old]);
  await addTo(home);
  const server = await serve(home);
  onTestFinished(() => server.stop());
  const times = [];
  site.answer = (response) => (times.push(home.now().getTime()), response.writeHead(503).end());
  const warnings = () => server.log().filter(({ msg }) => msg.includes('last good keys'));
  for (const [index, wait] of [HOUR, MINUTE, 2 * MINUTE, 4 * MINUTE].entries()) {
    home.advance(wait - 1);
    // Gives a fetch that is too early its chance. The test holds however long this takes.
    await new Promise((resolve) => setTimeout(resolve, 250));
    home.advance(1);
    await expect.poll(() => warnings().length).toBe(index + 1);
  }
  expect(times.slice(1).map((time, index) => (time - times[index]) / MINUTE)).toEqual([1, 2, 4]);
  expect(warnings()[0]).toMatchObject({ partner: 'contoso', detail: expect.stringContaining('HTTP 503') });

  // Any change, such as that of "apply", makes a fetch due at once.
  site.answer = metadataOf(ISSUER, [old, next]);
  await home.must(['issuer', 'set', 'contoso', '--claim', 'email']);
  await expect.poll(async () => (await show(home)).sha256.length).toBe(2);

  const held = site.hold();
  home.advance(HOUR);
  const response = await held;
  const closed = new Promise((resolve) => response.on('close', resolve));
  expect(await server.stop()).toBe(0);
  await closed;
  expect((await show(home)).refreshError).toBeNull();
});

test('a peer that never answers, or drips, meets the time limit', async () => {
  const home = await createHome({ settings: { partnerMetadata: { timeout: '500ms' } } });
  const drip = (response) => {
    const timer = setInterval(() => response.write(' '), 20);
    response.on('close', () => clearInterval(timer));
  };
  for (site.answer of [() => undefined, drip]) await expect(addTo(home)).rejects.toThrow('no whole answer');
});

test('NODE_EXTRA_CA_CERTS is honoured, NODE_TLS_REJECT_UNAUTHORIZED is not, and --ca can follow later', async () => {
  const home = await createHome();
  const run = (env, ...args) =>
    execute(process.execPath, [PROGRAM, 'issuer', ...args], { env: { ...home.environment, ...env } });
  site.answer = metadataOf(ISSUER, [old]);
  expect(
    (await run({ NODE_EXTRA_CA_CERTS: site.caFile }, 'add', 'contoso', '--metadata', site.url)).code,
  ).toBe(0);
  expect(await run({ NODE_TLS_REJECT_UNAUTHORIZED: '0' }, 'refresh')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('not trusted'),
  });
  await home.must(['issuer', 'set', 'contoso', '--ca', site.caFile]);
  await home.must(['issuer', 'refresh']);
  expect(await show(home)).toMatchObject({
    refreshError: null,
    metadataCa: [expect.stringContaining('Test authority')],
  });

  const copy = await createHome();
  await copy.must(['apply', await copy.write('trusts.yaml', await home.must(['export']))]);
  await copy.must(['issuer', 'refresh']);
  for (const args of [['export'], ['issuer', 'show', 'contoso'], ['issuer', 'list', '--json']]) {
    const again = await copy.write('again', await copy.must(args));
    expect(JSON.parse(await copy.must(['apply', again, '--json'])).changes, args).toEqual([]);
  }
});
