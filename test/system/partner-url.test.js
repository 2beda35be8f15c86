import { X509Certificate } from 'node:crypto';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { askThrough, contextIn, OPEN_CONTEXT } from '../support/contexts.js';
import { metadataOf, metadataServer } from '../support/metadata-server.js';
import { assertionOfPartner } from '../support/partner.js';
import { serverForFile } from '../support/server.js';
import { newIdentity } from '../support/signing.js';

const ISSUER = 'http://adfs.contoso.example/adfs/services/trust';
const sts = serverForFile();
let site, old, next;

beforeAll(async () => {
  [site, old, next] = await Promise.all([metadataServer(), newIdentity('old'), newIdentity('next')]);
});
afterAll(() => site.close());
beforeEach(() => void (site.answer = metadataOf(ISSUER, [old])));

const add = () => sts.must(['issuer', 'add', 'contoso', '--metadata', site.url, '--ca', site.caFile]);
const remove = () => sts.must(['issuer', 'remove', 'contoso']);
const show = () => sts.json(['issuer', 'show', 'contoso']);
const refresh = () => sts.run(['issuer', 'refresh', 'contoso']);
const thumbprints = (...keys) => keys.map(({ cert }) => new X509Certificate(cert).fingerprint256);
const trusted = async () => (await show()).sha256.map((each) => each.replace(/:/g, '').toUpperCase());
const expectKeys = async (...keys) =>
  expect(await trusted()).toEqual(thumbprints(...keys).map((each) => each.replace(/:/g, '')));
const tokenOf = (signer) => assertionOfPartner({ issuer: ISSUER, audience: sts.banner.issuer, signer });
const login = async (signer) => (await sts.ask({ credential: tokenOf(signer) })).outcome;
const redirect = (location) => (response) => response.writeHead(302, { location }).end();

test('a URL that is not plain HTTPS, or whose certificate is not trusted, adds nobody', async () => {
  for (const [url, error] of [
    [site.url.replace('https', 'http'), 'must begin with https://'],
    [site.url.replace('//', '//me:hunter2@'), 'no user name or password'],
    [site.url, 'certificate with --ca'],
  ]) {
    const { code, stderr } = await sts.run(['issuer', 'add', 'contoso', '--metadata', url]);
    expect([code, stderr]).toEqual([1, expect.stringContaining(error)]);
    expect(stderr).not.toContain('hunter2');
  }
  expect([site.requests, await sts.json(['issuer', 'list'])]).toEqual([0, []]);
});

test('a refresh follows a rollover, and only the loss of a key ends contexts', async () => {
  await add();
  const context = contextIn(await sts.ask({ ...OPEN_CONTEXT, appliesTo: null, credential: tokenOf(old) }));
  const audited = async () => (await sts.json(['audit', '--event', 'issuer.refresh'])).length;

  expect((await refresh()).stderr).toContain('unchanged');
  expect(await audited()).toBe(0);
  site.answer = metadataOf(ISSUER, [old, next]);
  expect((await refresh()).stderr).toContain('added');
  site.answer = metadataOf(ISSUER, [next, old]);
  expect((await refresh()).stderr).toContain('unchanged');
  expect([await login(next), (await askThrough(sts, context)).outcome]).toEqual(['ok', 'ok']);

  site.answer = (response, { url }) =>
    url === '/moved' ? response.end(metadataOf(ISSUER, [next])) : redirect('/moved')(response);
  expect((await refresh()).stderr).toContain('removed');
  expect([await login(old), await login(next), await audited()]).toEqual(['token_rejected', 'ok', 2]);
  expect((await askThrough(sts, context)).outcome).not.toBe('ok');
  await remove();
});

test('a failed refresh keeps the keys, and says why until one succeeds', async () => {
  await add();
  const up = async () => /^trustmint_partner_metadata_up\S* (\d)/m.exec((await sts.send('/metrics')).text)[1];
  for (const [answer, error] of [
    [(response) => response.writeHead(503).end(), 'HTTP 503'],
    [(response) => response.destroy(), 'connection was closed'],
    ['<!DOCTYPE html><html><body>Sign in<br></body></html>', 'is not federation metadata'],
    [' '.repeat(1_100_000), 'larger than'],
    [metadataOf(ISSUER, [next], 'validUntil="2001-01-01T00:00:00"'), 'validUntil'],
    [metadataOf(ISSUER, []), 'no signing certificate'],
    [metadataOf(ISSUER, [await newIdentity('weak', { size: 1024 })]), '1024'],
    [metadataOf('urn:another', [next]), 'describes "urn:another"'],
    [redirect(site.url), 'more than 3 times'],
    [redirect(site.url.replace('https', 'http')), 'only over HTTPS'],
    [redirect(site.url.replace('localhost', '127.0.0.1')), 'same host'],
  ]) {
    site.answer = answer;
    expect(await refresh()).toMatchObject({ code: 1, stderr: expect.stringContaining(error) });
  }
  expect(await show()).toMatchObject({ issuer: ISSUER, refreshError: expect.stringContaining('same host') });
  expect([await login(old), await up()]).toEqual(['ok', '0']);

  site.answer = metadataOf(ISSUER, [old]);
  await sts.must(['issuer', 'refresh']);
  expect([(await show()).refreshError, await up()]).toEqual([null, '1']);
  await remove();
});

test('a slow fetch undoes neither a later fetch nor what an operator did meanwhile', async () => {
  const overtakenBy = async (work) => {
    const held = site.hold();
    const slow = refresh();
    const response = await held;
    site.answer = metadataOf(ISSUER, [next]);
    await work();
    response.end(metadataOf(ISSUER, [old]));
    expect((await slow).stderr).toContain('was not used');
    await expectKeys(next);
  };
  await add();
  await overtakenBy(refresh);
  await overtakenBy(() => remove().then(add));
  await overtakenBy(async () => {
    const { stderr } = await sts.run([
      'issuer',
      'set',
      'contoso',
      '--cert',
      await sts.write('n.crt', next.cert),
    ]);
    expect(stderr).toContain('no longer refreshed');
  });
  expect(await show()).not.toHaveProperty('metadataUrl');
  expect(await refresh()).toMatchObject({ code: 1, stderr: expect.stringContaining('has no metadata URL') });
});
