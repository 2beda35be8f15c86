import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { CLAIM, PASSWORD, REALM } from '../support/requests.js';
import { serverForFile } from '../support/server.js';

const sts = serverForFile();
beforeAll(() =>
  sts.addUser('bob', PASSWORD, '--role', 'Managers', '--role', '007', '--claim', 'urn:example:department=7'),
);

let parties = 0;
const warningsOf = async (args) => {
  const { code, stderr } = await sts.run([...args, '--json']);
  expect(code, stderr).toBe(0);
  return stderr;
};
const addParty = (...flags) => warningsOf(['rp', 'add', `urn:party:${++parties}`, ...flags]);
const withRules = async (rules) => addParty('--rules', await sts.write('rules.yaml', rules));

test.each([
  ['--release emial', 'Did you mean "email"?'],
  ['--release roles', 'Did you mean "role"?'],
  ['--release sn', 'Did you mean "surname"?'],
  ['--release name,email', 'does not make a list'],
  [`--release ${CLAIM.email.replace('http', 'https')}`, 'Did you mean "email"?'],
  [`--release ${CLAIM.name.replace(/name$/, 'role')}`, 'Did you mean "role"?'],
  ['--release department', 'Did you mean "urn:example:department"?'],
  ['--release urn:example:deparmtent', 'Did you mean "urn:example:department"?'],
  ['--release shoesize', 'The short names are'],
  ['--release urn:example:department --format saml11', 'SAML 1.1 cannot carry'],
  ['--require-role manager', 'Did you mean "Managers"?'],
  ['--require-role CORP\\Managers', 'Did you mean "Managers"?'],
  ['--require-role hr,Managers', 'does not make a list'],
  ['--require-role auditors', 'no user in the database has the role'],
  ['--name-id emial', 'Did you mean "email"?'],
  ['--name-id Pairwise', 'Did you mean "pairwise"?'],
  ['--name-id upn', 'a user without it gets no token'],
  ['--name-id-format urn:oasis:names:tc:SAML:2.0:nameid-format:emailAddress', 'SAML:1.1'],
])('rp add %s warns', async (flags, message) => {
  expect(await addParty(...flags.split(' '))).toContain(message);
});

test.each([
  '--release givenname --release Email --release urn:example:department --release urn:example:later',
  '--release http://schemas.xmlsoap.org/claims/EmailAddress --release http://schemas.xmlsoap.org/claims/UPN',
  '--require-role MANAGERS --name-id email',
  '--release none --name-id pairwise',
])('rp add %s does not', async (flags) => {
  expect(await addParty(...flags.split(' '))).toBe('');
});

test.each([
  ['payroll', 'Did you mean "urn:payroll"?'],
  ['pay.example.com/service', 'Did you mean "https://pay.example.com/service"?'],
  ['localhost:8080/service', 'Did you mean "https://localhost:8080/service"?'],
  ['https:/pay.example.com', 'Did you mean "https://pay.example.com"?'],
  ['htps://pay.example.com', 'Did you mean "https://pay.example.com"?'],
  ["'urn:example:pay'", 'Did you mean "urn:example:pay"?'],
  ['https://pay.example.com/a.svc?wsdl', 'Did you mean "https://pay.example.com/a.svc"?'],
  ['https://*.example.com', 'no wildcard'],
  ['https://pay.example.com:port/', 'not a valid URI'],
  ['net.tcp://pay.example.com:808/a', /^$/],
  ['spn:6f1c2d3e-0000-4000-8000-000000000000', /^$/],
])('the realm %s', async (realm, message) => {
  expect(await warningsOf(['rp', 'add', realm])).toMatch(message);
});

test.each([
  ['- { rename: emial, to: "urn:x" }', 'Did you mean "email"?'],
  ['- { add: rloe, value: x }', 'Did you mean "role"?'],
  ['- { filter: emial, keep: [x] }', 'Did you mean "email"?'],
  ['- { filter: "urn:example:department", keep: [x] }', 'never released'],
  ['- { rename: role, to: "urn:x" }\n- { filter: role, keep: [hr] }', 'rule 1 has already renamed "role"'],
  ['- { filter: "urn:x", keep: [hr] }\n- { rename: role, to: "urn:x" }', 'Move it down'],
  ['- { filter: role, drop: [Manager] }', 'Did you mean "Managers"?'],
  ['- { filter: role, drop: ["^hr-.*"] }', 'no regular expression'],
  ['- { filter: role, drop: [“hr”] }', 'Only straight quotes'],
  ['- { filter: email, drop: [‘*@example.com’] }', 'Only straight quotes'],
  ['- filter: role\n  drop:\n  - admin\n    - hr', 'all indented alike'],
  ['- { filter: role, keep: [auditors] }', 'No user has it'],
  ['- { filter: role, drop: ["Mangers*"] }', 'Did you mean "Managers"?'],
  ['- { map: role, values: { auditors: x } }', 'No user has it'],
  ['- { rename: role, to: "urn:x" }\n- { filter: "urn:x", drop: [auditors] }', 'No user has it'],
  ['- { filter: role, keep: [] }', 'keeps nothing'],
  ['- { map: role, values: { "hr*": x } }', 'no wildcard'],
  ['- { map: role, values: { hr: x, HR: y } }', 'twice'],
  ['- { add: "urn:x", value: x, ifRole: Mangers }', 'Did you mean "Managers"?'],
  ['# - pass: email', 'holds no rules'],
])('the rules %j warn', async (rules, message) => {
  expect(await withRules(rules)).toContain(message);
});

const SOUND_RULES = `
- pass: givenname
- { rename: email, to: mail }
- { map: role, values: { Managers: admin, '007': 'a: "b"' } }
- { filter: role, keep: [hr*, admin], drop: ['*-test'] }
- { map: 'urn:example:department', values: { 7: Sales }, to: 'urn:example:unit' }
- { add: 'urn:example:level', value: 10, ifRole: hr }`;

test('sound rules do not, and are read back from whatever "rp show" prints', async () => {
  expect(await withRules(SOUND_RULES)).toBe('');
  const show = ['rp', 'show', `urn:party:${parties}`];
  const { rules } = await sts.json(show);
  const forms = [
    rules.map((rule) => `- ${rule}`).join('\n'),
    rules.join('\r\n'),
    JSON.stringify(rules),
    await sts.must(show),
    await sts.must([...show, '--json']),
  ];
  for (const form of forms) {
    await withRules(form);
    expect((await sts.json(['rp', 'show', `urn:party:${parties}`])).rules).toEqual(rules);
  }
});

test('an empty file that removes a filter says so, and shows the rules that were there', async () => {
  await withRules('- { filter: role, keep: [hr] }');
  const emptying = [
    'rp',
    'set',
    `urn:party:${parties}`,
    '--rules',
    await sts.write('empty.yaml', '\uFEFF\r\n'),
  ];
  expect(await warningsOf(emptying)).toMatch(/what a filter held back is released[^]*"keep":\["hr"\]/);
});

test.each([
  [['--rules', 'a.yaml', '--rules', 'b.yaml'], 2, 'only once'],
  [['--allow-delegation', 'urn:prty:1'], 1, 'The nearest is "urn:party:1"'],
])('rp add %j is refused', async (flags, code, message) => {
  expect(await sts.run(['rp', 'add', 'urn:refused', ...flags])).toMatchObject({
    code,
    stderr: expect.stringContaining(message),
  });
});

test.each([
  ['--claim e-mail=bob@example.com', 'Did you mean "email"?'],
  ['--claim firstname=Bob', 'Did you mean "givenname"?'],
  ['--role auditor', 'Did you mean "auditors"?'],
  ['--role a,b', 'does not make a list'],
  ['--role drivers --claim surname=Smith --claim urn:example:site=LON', /^$/],
])('user set %s', async (flags, message) => {
  await addParty('--require-role', 'auditors');
  expect(await warningsOf(['user', 'set', 'bob', ...flags.split(' ')])).toMatch(message);
});

test("a partner's name and claim types are looked at too", async () => {
  const cert = await sts.write('partner.crt', await sts.must(['keys', 'export']));
  const issuer = 'https://fs.example.com/adfs/services/trust';
  expect(
    await warningsOf(['issuer', 'add', 'fs', '--issuer', issuer, '--cert', cert, '--claim', 'groups']),
  ).toMatch(/calls itself "http:\/\/fs[^]*Did you mean "role"/);
});

test.each([
  [{ TRUSTMINT_METRICS_TOKEN: 'Bearer hunter2' }, 'metrics.token holds a space'],
  [{ TRUSTMINT_TLS_CLIENT_CERTIFICATE_HEADER: 'X-Cert:' }, /can match no header[^]*trustedProxies is empty/],
  [{ TRUSTMINT_TLS_PASSPHRASE: 'hunter2' }, 'no effect without tls.certFile'],
  [{ TRUSTMINT_PUBLIC_URL: 'https://sts.test/adfs/services/trust' }, 'Did you mean https://sts.test?'],
  [{ TRUSTMINT_PROVIDERS: '[{"type":"database","domains":["@example.com"]}]' }, 'matches no name'],
  [{ TRUSTMINT_DATABASEURL: 'hunter2' }, 'Did you mean TRUSTMINT_DATABASE_URL?'],
  [{ TRUSTMNT_PORT: '1' }, 'Did you mean TRUSTMINT_PORT?'],
  [{ TRUSTMINT_AUTO_ROLLOVER: 'no' }, 'Did you mean TRUSTMINT_KEYS_AUTO_ROLLOVER?'],
  [{ TRUSTMINT_SERVICE_HOST: '10.0.0.1', TRUSTMINT_PORT_8443_TCP: 'x' }, /^$/],
])('the variables %j', async (env, message) => {
  const { code, stderr } = await sts.run(['rp', 'list'], { env });
  expect([code, stderr]).toEqual([0, expect.not.stringContaining('hunter2')]);
  expect(stderr).toMatch(message);
});

test.each([
  ['- pass: email\n=> issue(Type = "urn:a", Value = "b");', 'line 1'],
  ['# => issue(claim = c);\n- pass: email\n---\n- pass: upn', 'a second document'],
])('the rules %j are refused', async (rules, message) => {
  expect(await sts.run(['rp', 'add', 'urn:no', '--rules', await sts.write('no.yaml', rules)])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(message),
  });
});

test.each([
  [`${PASSWORD}\n\n`, 'a blank line'],
  [`${PASSWORD}\r`, 'a carriage return'],
  [`${PASSWORD} \r\n`, 'a space'],
  [`"${PASSWORD}"`, 'in quotes'],
])('the password %j is warned of when it is set, and when it fails', async (input, message) => {
  const set = await sts.run(['user', 'passwd', 'bob', '--password-stdin'], { input });
  const request = ['token', 'request', '--rp', REALM, '--user', 'alice', '--password-stdin'];
  const tried = await sts.run(request, { input });
  const warning = expect.stringContaining(message);
  expect([set.code, set.stderr, tried.code, tried.stderr]).toEqual([0, warning, 1, warning]);
  expect(set.stderr + tried.stderr).not.toContain(PASSWORD);
});

test('so is a passphrase, and one line end is not', async () => {
  const exporting = (name, input) =>
    sts.run(
      ['keys', 'export', '--format', 'pkcs12', '--passphrase-stdin', '--out', `${sts.folder}/${name}`],
      { input },
    );
  expect((await exporting('odd.pfx', 'secret\n\n')).stderr).toContain('passphrase ends with a blank line');
  expect((await exporting('plain.pfx', 'secret\r\n')).stderr).not.toContain('warning');
});

test.each([
  ['add carol --password-stdin', PASSWORD],
  ['set bob --role hr', ''],
  ['import - --dry-run', 'UserName,PasswordHash\ndave,{noop}secret'],
  ['list', ''],
])('user %s warns if the database is no provider', async (command, input) => {
  const file = await sts.write('nobody.mjs', 'export default { findUser() {}, checkPassword: () => false };');
  await sts.configure({ providers: [{ type: 'module', name: 'app', file }] });
  onTestFinished(() => sts.configure({}));
  expect(await sts.run(['user', ...command.split(' ')], { input })).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('Add the line "- type: database"'),
  });
});

test('rp remove warns of the party that defaultRealm names', async () => {
  await sts.must(['rp', 'add', 'urn:default']);
  const { stderr } = await sts.run(['rp', 'remove', 'urn:default'], {
    env: { TRUSTMINT_DEFAULT_REALM: 'urn:default' },
  });
  expect(stderr).toContain('defaultRealm names it');
});
