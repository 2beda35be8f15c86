import { beforeAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { clixml, relyingPartyTrust } from '../support/clixml.js';
import { PASSWORD } from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { newIdentity } from '../support/signing.js';
import { realmOf, writeAdfsExport } from './adfs-export.js';

const GROUP_SID = 'S-1-5-21-1004336348-1177238915-682003330-1105';
const sts = serverForFile();
let identity, files, converted;

beforeAll(async () => {
  identity = await newIdentity('service');
  files = await writeAdfsExport({
    groupSid: GROUP_SID,
    groupName: 'CORP\\Payroll',
    certificate: identity.base64,
  });
  converted = await sts.run(['adfs', 'convert', files.parties, files.providers]);
});

test('an export by PowerShell is converted, and just the trusts that must be are closed', () => {
  const { relyingParties, partners } = parse(converted.stdout);
  expect(relyingParties).toHaveLength(40);
  for (const { realm, enabled = true } of relyingParties)
    expect(enabled, realm).toBe(!realm.includes('closed-'));
  const party = (name) => relyingParties.find(({ realm }) => realm === realmOf(name));
  expect(party('encrypted')).toMatchObject({ encrypt: true, encryptionCertificate: identity.cert });
  expect(party('identifiers').identifiers).toEqual(['urn:example:identifiers']);
  expect(party('lifetime')).toMatchObject({ lifetime: '8h', backdate: '2m' });
  expect(partners.map(({ name, certificates }) => [name, certificates])).toEqual([
    ['contoso', [identity.cert]],
    ['fabrikam-inc', []],
    ['northwind', [identity.cert]],
  ]);
  expect(converted.stdout).toContain('Zürich <HR> & "_x0041_" 😀');
  expect(converted.stderr).not.toMatch(/does not know this property|acceptance rule/);
});

test('the other ways to export give the same', async () => {
  for (const paths of [
    files.wrapped,
    [files.exportedAgain, files.providers],
    [files.selected, files.providers],
  ])
    expect(await sts.must(['adfs', 'convert', ...paths]), paths[0]).toBe(converted.stdout);
});

test('the result applies, and decides who gets a token', async () => {
  await sts.must(['apply', await sts.write('trusts.yaml', converted.stdout)]);
  const groupSid = `http://schemas.microsoft.com/ws/2008/06/identity/claims/groupsid=${GROUP_SID}`;
  await sts.addUser('member', PASSWORD, '--claim', groupSid);
  await sts.must(['rp', 'set', realmOf('closed-mfa'), '--enable']);
  const NO = 'access_denied';
  for (const [name, ...expected] of [
    ['plain', 'ok', 'ok'],
    ['no-claims', 'ok', 'ok'],
    ['policy-sid', NO, 'ok'],
    ['policy-other', NO, NO],
    ['deny-member', 'ok', NO],
    ['closed-disabled', NO, NO],
    ['closed-mfa', NO, NO],
  ]) {
    const replies = await Promise.all(
      ['alice', 'member'].map((user) => sts.ask({ user, appliesTo: realmOf(name) })),
    );
    expect(
      replies.map(({ outcome }) => outcome),
      name,
    ).toEqual(expected);
  }
});

test("the name of a policy's group stays text", async () => {
  const group = 'CORP\\R&D (a.b) "x"';
  const trust = relyingPartyTrust({
    Identifier: ['urn:named'],
    AccessControlPolicyName: 'Permit specific group',
    AccessControlPolicyParameters: new Map([['GroupParameter', [group]]]),
  });
  const yaml = await sts.must(['adfs', 'convert', '-'], { input: clixml(trust) });
  const rules = await sts.write('named.rules', parse(yaml).relyingParties[0].authorizationRules);
  await sts.must(['rp', 'add', 'urn:named', '--authorization-rules', rules]);
  for (const [user, name, outcome] of [
    ['same', group.toLowerCase(), 'ok'],
    ['alike', group.replace('.', '-'), 'access_denied'],
    ['longer', `${group}s`, 'access_denied'],
  ]) {
    await sts.addUser(user, PASSWORD, '--claim', `urn:trustmint:policy:group=${name}`);
    expect((await sts.ask({ user, appliesTo: 'urn:named' })).outcome, user).toBe(outcome);
  }
});
