// The results are worked out from Microsoft's pages on the claim rule language and the claims engine.
import { beforeAll, describe, expect, test } from 'vitest';
import { DETAILED_RULES, METHOD, NAME_ID, property, runWithRules, setRules } from '../support/claim-rules.js';
import { CLAIM, NS, PASSWORD, tokenType } from '../support/requests.js';
import { serverForFile } from '../support/server.js';

const sts = serverForFile();
const PARTY = 'urn:rules';
let apiKey;

beforeAll(async () => {
  const claims = ['g=red', 'g=Green', 's=S', 's=M', 'account=CORP\\dana', `long=${'a'.repeat(3000)}!`];
  await sts.addUser('dana', PASSWORD, '--role', 'hr', ...claims.flatMap((claim) => ['--claim', claim]));
  apiKey = await sts.addParty(PARTY);
});

const preview = (...flags) => sts.run(['user', 'claims', 'dana', '--rp', PARTY, ...flags]);
const ask = (rst) => sts.ask({ user: 'dana', appliesTo: PARTY, rst });

async function issuedBy(rules) {
  await setRules(sts, PARTY, '--rules', rules);
  const { claims } = await sts.validate((await ask()).token, apiKey);
  return Object.entries(claims).flatMap(([type, values]) => values.map((value) => `${type}=${value}`));
}

test.each([
  ['a rule with no condition', '=> issue(Type = "t", Value = "v");', ['t=v']],
  ['a copy', 'c:[Type == "g"] => issue(claim = c);', ['g=red', 'g=Green']],
  ['any case of keywords', 'C:[TYPE=="s",vAlUe!="M"]=>ISSUE(value=c.VALUE,type="t")', ['t=S']],
  [
    'case, which counts in values',
    'c:[Value == "green"] => issue(claim = c); c:[Value =~ "^G"] => issue(claim = c);',
    ['g=Green'],
  ],
  ['(?i) and !~', 'c:[Type == "g", Value !~ "^(?i)green$"] => issue(claim = c);', ['g=red']],
  [
    'a backslash, which is no escape',
    'c:[Value == "CORP\\dana"] => issue(Type = "t", Value = "a\\");',
    ['t=a\\'],
  ],
  [
    'a join, for each combination',
    'a:[Type == "g"] && b:[Type == "s"] => issue(Type = "t", Value = a.Value + "/" + b.Value);',
    ['t=red/S', 't=red/M', 't=Green/S', 't=Green/M'],
  ],
  [
    'a join on a value',
    'a:[Type == "s"] && b:[Type == "s", Value != a.Value] => issue(Type = a.Value, Value = b.Value);',
    ['S=M', 'M=S'],
  ],
  ['a join with an empty side', 'a:[Type == "g"] && [Type == "none"] => issue(claim = a);', []],
  [
    'add, which only later rules see',
    'c:[Type == "x"] => issue(Type = "early", Value = "1"); => add(Type = "x", Value = "1"); c:[Type == "x"] => issue(Type = "late", Value = c.Value);',
    ['late=1'],
  ],
  [
    'issue, which later rules see too',
    '=> issue(Type = "x", Value = "1"); c:[Type == "x"] => issue(Type = "x", Value = c.Value + "2");',
    ['x=1', 'x=12'],
  ],
  [
    'exists, which fires once',
    'exists([Type == "g"]) => add(Type = "x"); count([Type == "x"]) == 1 => issue(Type = "t", Value = "once");',
    ['t=once'],
  ],
  [
    'NOT EXISTS',
    'NOT EXISTS([Type == "g"]) => issue(Type = "t", Value = "1"); not exists([Type == "h"]) && exists([]) => issue(Type = "t", Value = "2");',
    ['t=2'],
  ],
  [
    'count',
    ['== 2', '!= 2', '< 2', '<= 2', '> 1', '>= 3']
      .map((test) => `count([Type == "g"]) ${test} => issue(Type = "t", Value = "${test}");`)
      .join(''),
    ['t=== 2', 't=<= 2', 't=> 1'],
  ],
  [
    'a copy, which is not counted twice',
    'c:[Value == "S"] => add(claim = c); count([Value == "S"]) == 1 => issue(Type = "t", Value = "");',
    ['t='],
  ],
  [
    'RegExReplace with a named group',
    'c:[Type == "account"] => issue(Type = "t", Value = RegExReplace(c.Value, "(?<domain>[^\\\\]+)\\\\(?<user>.+)", "FABRIKAM\\${user}"));',
    ['t=FABRIKAM\\dana'],
  ],
  [
    'RegExReplace within itself',
    '=> issue(Type = "t", Value = regexreplace(RegExReplace("a-b-c", "-", "$$"), "(?i)(B)", "[$1$2]"));',
    ['t=a$[b$2]$c'],
  ],
  [
    'issuers',
    '=> add(Type = "x", Issuer = "urn:i"); c:[OriginalIssuer == "urn:i"] && d:[Value == "S"] => issue(Type = "t", Value = c.Issuer + d.Issuer + d.ValueType);',
    ['t=urn:iLOCAL AUTHORITYhttp://www.w3.org/2001/XMLSchema#string'],
  ],
  ['a local user, who is not from AD AUTHORITY', 'c:[Issuer == "AD AUTHORITY"] => issue(claim = c);', []],
  [
    'properties',
    '=> add(Type = "x", Properties["p"] = "1"); c:[Properties["p"] == "1"] => issue(Type = "t", Value = c.Properties["p"] + c.Properties["q"]);',
    ['t=1'],
  ],
  [
    'markup, which stays text',
    '=> issue(Type = "a <b>", Value = "</AttributeValue>&\'");',
    ["a <b>=</AttributeValue>&'"],
  ],
  [
    'a pattern that is slow elsewhere',
    'c:[Type == "long", Value !~ "^(a+)+$", Value !~ "(a|aa)*(a*)*b"] => issue(Type = "t", Value = "no match");',
    ['t=no match'],
  ],
  [
    'the login, which is no attribute',
    `c:[Type == "${METHOD}"] => issue(claim = c); c:[Type == "${CLAIM.role}"] => issue(claim = c);`,
    [`${CLAIM.role}=hr`],
  ],
])('%s', async (_, rules, claims) => {
  expect(await issuedBy(rules)).toEqual(claims);
});

test.each([
  [
    'a join of everything',
    `${'[] && '.repeat(20)}[] => issue(Type = "t", Value = "v");`,
    'more than 10,000,000 steps',
  ],
  ['a backreference', 'c:[Type == "long", Value =~ "^(a*)*\\1b"] => issue(claim = c);', 'steps'],
  [
    'a long property',
    `a:[Type == "long"] && [] && [] && [] && [] => issue(Type = "t", Properties["p"] = a.Value);`,
    'steps',
  ],
  [
    'a large class beyond ASCII',
    `c:[Type == "long"] => issue(Type = RegExReplace(RegExReplace(c.Value, "a", "é"), "[${'\\d'.repeat(4000)}]", ""));`,
    'steps',
  ],
  ['a value that doubles', 'c:[] => add(Type = "x", Value = c.Value + c.Value);'.repeat(40), 'steps'],
  [
    'a bad pattern from a claim',
    'a:[Type == "account"] && b:[Value =~ a.Value + "("] => issue(claim = b);',
    'made from a claim',
  ],
  [
    'two NameIDs',
    `@RuleName = "Who" c:[Type == "g"] => issue(Type = "${NAME_ID}", Value = c.Value);`,
    'rule 1 (Who), the user gets 2 different NameIDs',
  ],
  [
    'a query with no directory',
    'c:[Type == "account"] => issue(store = "Active Directory", types = ("t"), query = ";mail;{0}", param = c.Value);',
    'no LDAP provider serves the domain "CORP"',
  ],
])('%s gives no token, and the operator is told why', async (_, rules, cause) => {
  await setRules(sts, PARTY, '--rules', rules);
  const reply = await ask();
  expect([reply.outcome, reply.text.includes(cause)]).toEqual(['claim_rule_failed', false]);
  expect(await preview()).toMatchObject({ code: 1, stderr: expect.stringContaining(cause) });
});

test('no rule can make the actor claim, even with a type that is worked out', async () => {
  const actor = 'http://schemas.xmlsoap.org/ws/2009/09/identity/claims/Actor';
  await setRules(
    sts,
    PARTY,
    '--rules',
    `c:[Value == "S"] => issue(Type = RegExReplace(c.Value, "S", "${actor}"), Value = "x");`,
  );
  expect((await ask()).outcome).toBe('claim_not_expressible');
});

describe('in the token', () => {
  const attributesOf = (node) =>
    Object.fromEntries(Array.from(node.attributes, ({ name, value }) => [name, value]));

  test('properties become the formats of the NameID and of attributes', async () => {
    await setRules(sts, PARTY, '--rules', DETAILED_RULES);
    const reply = await ask();
    expect([reply.textOf('NameID'), attributesOf(reply.first('NameID'))]).toEqual([
      'a&b',
      { Format: expect.stringMatching(/persistent$/), NameQualifier: 'urn:us', SPNameQualifier: 'urn:them' },
    ]);
    expect(reply.all('Attribute').map((node) => [node.textContent, attributesOf(node)])).toMatchObject([
      ['one', { FriendlyName: '<mail>', NameFormat: expect.stringMatching(/:uri$/) }],
      ['two', { 'a:OriginalIssuer': 'urn:first+issuer' }],
      ['three', { NameFormat: expect.stringMatching(/:unspecified$/) }],
    ]);
    expect(reply.textOf('AuthnContextClassRef')).toBe('urn:example:method');
  });

  test.each([NS.saml2, NS.saml11])('with --name-id none, only a rule gives a NameID in %s', async (type) => {
    await sts.must(['rp', 'set', PARTY, '--name-id', 'none']);
    const subjectBy = async (rules) => {
      await setRules(sts, PARTY, '--rules', rules);
      const { token } = await ask(tokenType(type));
      return [
        (await sts.validate(token, apiKey)).subject,
        /<(saml:)?NameI[^>]*>/.exec(token)?.[0].includes('Format'),
      ];
    };
    expect(await subjectBy('=> issue(Type = "a/b", Value = "c");')).toEqual(['', undefined]);
    expect(await subjectBy(`=> issue(Type = "${NAME_ID}", Value = "d");`)).toEqual(['d', false]);
    expect(
      await subjectBy(`=> issue(Type = "${NAME_ID}", Value = "d", ${property('format')} = "urn:f");`),
    ).toEqual(['d', true]);
  });
});

describe('the commands', () => {
  const RULES =
    '@RuleTemplate = "PassThroughClaims"\r\n@RuleName = "Sizes"\r\nc:[Type == "s"]\r\n => issue(claim = c);\r\n\r\n=> issue(Type = "t", Value = "a  b");\r\n';
  const origins = async () =>
    JSON.parse((await preview('--json')).stdout).claims.map(({ value, origin }) => `${value}: ${origin}`);

  test('name the rule behind each claim, from a file as Windows PowerShell writes it', async () => {
    await setRules(sts, PARTY, '--rules', Buffer.from(`\uFEFF${RULES}`, 'utf16le'));
    expect(await origins()).toEqual(['S: rule 1 (Sizes)', 'M: rule 1 (Sizes)', 'a  b: rule 2']);
  });

  test.each([[[]], [['--json']]])('read back what "rp show" %j prints', async (flags) => {
    await setRules(sts, PARTY, '--rules', RULES);
    const [before, shown] = [await origins(), await sts.must(['rp', 'show', PARTY, ...flags])];
    await sts.must(['rp', 'set', PARTY, '--rules', 'none']);
    expect(await origins()).toEqual([]);
    await setRules(sts, PARTY, '--rules', shown);
    expect(await origins()).toEqual(before);
  });

  test('release nothing by default, and more with --release', async () => {
    const added = await runWithRules(sts, ['rp', 'add', 'urn:new', '--json', '--rules'], RULES);
    expect([JSON.parse(added.stdout).release, added.stderr]).toEqual([
      [],
      expect.stringContaining('only what these rules issue'),
    ]);
    await runWithRules(sts, ['rp', 'set', PARTY, '--release', 'role', '--rules'], RULES);
    expect(await origins()).toContain('hr: release');
    await setRules(sts, PARTY, '--rules', '- pass: g');
    expect(await origins()).toEqual(['hr: release', 'red: rule 1 (pass)', 'Green: rule 1 (pass)']);
  });
});
