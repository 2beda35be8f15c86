// What comes after something that has been ended.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { query } from '../support/database.js';
import { scratchFolder } from '../support/home.js';
import { assertionOfPartner } from '../support/partner.js';
import { actAs, HOUR, NS, REALM, tokenType, wrapIn } from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { newIdentity } from '../support/signing.js';

let signer, certificate, directoryFile;
const sts = serverForFile(async () => {
  const folder = await scratchFolder();
  directoryFile = join(folder, 'ids.json');
  await writeFile(directoryFile, JSON.stringify({ bob: 'first', robot: 'robot' }));
  await writeFile(
    join(folder, 'corp.mjs'),
    `import { readFileSync } from 'node:fs';
    export default (file) => ({
      findUser: async (name) => [JSON.parse(readFileSync(file))[name]].map((id) => id && { id, name })[0],
      checkPassword: async () => true,
    });`,
  );
  const corp = { type: 'module', name: 'corp', file: join(folder, 'corp.mjs'), options: directoryFile };
  return { settings: { providers: [{ type: 'database' }, corp] } };
});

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

  await replaceBy('urn:first');
  const sameIssuer = await standingOf('urn:first');
  await replaceBy('urn:second');
  const [laterOutcome, laterPseudonym] = await standingOf('urn:second');
  expect([laterOutcome, laterPseudonym.length, laterPseudonym === pseudonym]).toEqual([
    'delegation_denied',
    64,
    false,
  ]);
  // The same partner comes back after its key was stolen.
  expect(sameIssuer).toEqual(['delegation_denied', pseudonym]);
  expect((await sts.json(['rp', 'show', 'urn:front'])).serviceAccounts).toEqual([]);
});

test("a partner's user whose login is too old cannot act for others either", async () => {
  await addPartner('initech', 'urn:initech');
  await sts.must(['rp', 'set', 'urn:front', '--service-account', 'initech\\svc']);
  const rst = actAs(await sts.token({ appliesTo: 'urn:front' }));
  const outcomeAfter = async (age) => {
    const logins = [`AuthnInstant="${new Date(Date.now() - age).toISOString()}"`];
    const credential = assertionOfPartner({
      issuer: 'urn:initech',
      subject: 'svc',
      signer,
      audience: sts.banner.issuer,
      logins,
    });
    return (await sts.ask({ credential, appliesTo: 'urn:back', rst })).outcome;
  };
  expect([await outcomeAfter(HOUR), await outcomeAfter(9 * HOUR)]).toEqual(['ok', 'session_expired']);
});

test("a directory's user who has been deleted, or whose name has passed on, can still be revoked", async () => {
  await sts.must(['rp', 'set', 'urn:front', '--service-account', 'corp\\robot']);
  const own = await sts.token({ user: 'corp\\bob' });
  const rst = wrapIn('OnBehalfOf', await sts.token({ appliesTo: 'urn:front' }));
  await sts.token({ user: 'corp\\robot', appliesTo: 'urn:back', rst });
  await writeFile(directoryFile, JSON.stringify({ bob: 'second' }));
  await sts.token({ user: 'corp\\bob' });

  expect(await sts.json(['token', 'revoke', '--user', 'corp\\bob'])).toEqual({ revoked: 2 });
  expect((await sts.validate(own)).reason).toBe('revoked');
  expect(await sts.json(['token', 'revoke', '--user', 'CORP\\robot'])).toEqual({ revoked: 1 });
});

test("a partner's user is listed and revoked in every spelling", async () => {
  await addPartner('globex', 'urn:globex');
  for (const subject of ['Zoë', 'ZOË', ' zoë\u00a0', 'zoe']) await askAsUserOf('urn:globex', {}, subject);
  const listed = async (...flags) => (await sts.json(['token', 'list', ...flags])).map(({ user }) => user);
  const before = await listed('--user', 'GLOBEX\\zoë');
  expect(await sts.json(['token', 'revoke', '--user', 'Globex\\zoe\u0308'])).toEqual({ revoked: 3 });
  expect(before.sort()).toEqual(['globex\\ zoë\u00a0', 'globex\\ZOË', 'globex\\Zoë']);
  expect((await listed()).filter((user) => user.startsWith('globex'))).toEqual(['globex\\zoe']);
});

test("after a nested realm is removed, its parent's tokens do not name its service", async () => {
  const audiencesFor = async (path) =>
    (await sts.ask({ appliesTo: REALM + path })).all('Audience').map(({ textContent }) => textContent);
  await sts.addParty(`${REALM}/payroll`, '--require-role', 'payroll');
  const { stderr } = await sts.run(['rp', 'remove', `${REALM}/payroll`]);
  for (const path of ['/payroll', '/Payroll/a.svc']) expect(await audiencesFor(path)).toEqual([REALM]);
  expect(await audiencesFor('/other')).toEqual([REALM, `${REALM}/other`]);
  expect(stderr).toContain(`tokens for "${REALM}"`);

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

  // As when the first has expired and been purged.
  await query(sts, 'delete from tokens where id = $1', [chain[0].textOf('KeyIdentifier')]);
  expect(await sts.json(['token', 'revoke', chain[0].textOf('KeyIdentifier')])).toEqual({ revoked: 1 });
  expect(await validity()).not.toContain(true);
});
