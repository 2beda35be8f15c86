// What comes after something that has been ended.
import { beforeAll, expect, test } from 'vitest';
import { assertionOfPartner } from '../support/partner.js';
import { actAs, NS, REALM, tokenType, wrapIn } from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { newIdentity } from '../support/signing.js';

const sts = serverForFile();
let signer, certificate;

beforeAll(async () => {
  signer = await newIdentity();
  certificate = await sts.write('partner.crt', signer.cert);
});

const addPartner = (name, issuer) =>
  sts.must(['issuer', 'add', name, '--issuer', issuer, '--cert', certificate]);
const askAsUserOf = (issuer, request, subject = 'svc') =>
  sts.ask({
    credential: assertionOfPartner({ issuer, subject, signer, audience: sts.banner.issuer }),
    ...request,
  });

test("a new partner under a removed one's name gets neither its right to delegate nor its pseudonyms", async () => {
  await addPartner('acme', 'urn:first');
  await sts.addParty('urn:front', '--service-account', 'acme\\svc');
  await sts.addParty('urn:back', '--allow-delegation', 'urn:front');
  await sts.addParty('urn:pairwise', '--name-id', 'pairwise');
  const rst = actAs(await sts.token({ appliesTo: 'urn:front' }));
  const standingOf = async (issuer) => [
    (await askAsUserOf(issuer, { appliesTo: 'urn:back', rst })).outcome,
    (await askAsUserOf(issuer, { appliesTo: 'urn:pairwise' })).textOf('NameID'),
  ];
  const replaceBy = (issuer) => sts.must(['issuer', 'remove', 'acme']).then(() => addPartner('acme', issuer));
  const [outcome, pseudonym] = await standingOf('urn:first');
  expect(outcome).toBe('ok');

  // As after its key was stolen.
  await replaceBy('urn:first');
  expect(await standingOf('urn:first')).toEqual(['delegation_denied', pseudonym]);
  await replaceBy('urn:second');
  expect(await standingOf('urn:second')).toEqual([
    'delegation_denied',
    expect.not.stringContaining(pseudonym),
  ]);
  expect((await sts.json(['rp', 'show', 'urn:front'])).serviceAccounts).toEqual([]);
});

test("a partner's user is listed and revoked in every spelling", async () => {
  await addPartner('globex', 'urn:globex');
  for (const subject of ['Zoë', 'ZOË', 'zoe']) await askAsUserOf('urn:globex', {}, subject);
  const listed = async (...flags) => (await sts.json(['token', 'list', ...flags])).map(({ user }) => user);
  expect((await listed('--user', 'GLOBEX\\zoë')).sort()).toEqual(['globex\\ZOË', 'globex\\Zoë']);
  expect(await sts.json(['token', 'revoke', '--user', 'Globex\\zoe\u0308'])).toEqual({ revoked: 2 });
  expect((await listed()).filter((user) => user.startsWith('globex'))).toEqual(['globex\\zoe']);
});

test("after a nested realm is removed, its parent's tokens do not name its service", async () => {
  const audiencesFor = async (path) =>
    (await sts.ask({ appliesTo: REALM + path })).all('Audience').map(({ textContent }) => textContent);
  await sts.addParty(`${REALM}/payroll`, '--require-role', 'payroll');
  expect((await sts.run(['rp', 'remove', `${REALM}/payroll`])).stderr).toContain(`tokens for "${REALM}"`);
  for (const path of ['/payroll', '/Payroll/a.svc']) expect(await audiencesFor(path)).toEqual([REALM]);
  expect(await audiencesFor('/other')).toEqual([REALM, `${REALM}/other`]);

  await sts.addParty(`${REALM}/payroll`);
  expect(await audiencesFor('/payroll/a.svc')).toEqual([`${REALM}/payroll`, `${REALM}/payroll/a.svc`]);
});

test('a revocation reaches the end of a chain of any length, and a Cancel only its own token', async () => {
  const chain = [await sts.ask()];
  while (chain.length < 50) {
    const rst = tokenType(NS.saml2) + wrapIn('ValidateTarget', chain.at(-1).token);
    chain.push(await sts.ask({ operation: 'Validate', user: REALM, password: sts.apiKey, rst }));
  }
  const validity = () => Promise.all(chain.map(async ({ token }) => (await sts.validate(token)).valid));
  await sts.ask({ operation: 'Cancel', rst: wrapIn('CancelTarget', chain[1].token) });
  expect(await validity()).toEqual(chain.map((_, index) => index !== 1));
  expect(await sts.json(['token', 'revoke', chain[3].textOf('KeyIdentifier')])).toEqual({ revoked: 47 });
  expect(await validity()).toEqual(chain.map((_, index) => index === 0 || index === 2));
});
