import { beforeAll, describe, expect, test } from 'vitest';
import { readXml } from '../support/reply.js';
import { CLAIM, dates, HOUR, MINUTE, PASSWORD } from '../support/requests.js';
import { serverForFile } from '../support/server.js';

const sts = serverForFile();

const audiencesOf = async (appliesTo) =>
  (await sts.ask({ appliesTo })).all('Audience').map((node) => node.textContent);

async function windowOf(request) {
  const token = readXml(await sts.token(request));
  const issued = Date.parse(token.first('Assertion').getAttribute('IssueInstant'));
  return ['NotBefore', 'NotOnOrAfter'].map(
    (name) => Date.parse(token.first('Conditions').getAttribute(name)) - issued,
  );
}

describe('AppliesTo', () => {
  const [site, payroll] = ['https://example.com/hr', 'https://example.com/hr/payroll/'];
  beforeAll(async () => {
    for (const realm of [site, payroll, 'urn:example:crm', 'Billing']) await sts.addParty(realm);
  });

  test.each([
    ['https://example.com/hr', site],
    ['https://example.com/hr/', site],
    ['HTTPS://Example.COM:443/hr/web?x=1', site],
    ['https://example.com/hr/payrolls', site],
    ['https://example.com/hr/payroll', payroll],
    ['https://example.com/hr/payroll/v2.svc', payroll],
    ['https://example.com/hr/%70ayroll', payroll],
    ['https://example.com/hr/web/../payroll', payroll],
    ['urn:example:crm', 'urn:example:crm'],
    ['Billing', 'Billing'],
    ['https://example.com/hrweb', undefined],
    ['https://example.com/hr/../admin', undefined],
    ['https://example.com', undefined],
    ['http://example.com/hr', undefined],
    ['https://example.com:8443/hr', undefined],
    ['https://example.com.evil.test/hr', undefined],
    ['https://example.com@evil.test/hr', undefined],
    ['urn:example:crm:admin', undefined],
  ])('%s falls under %s', async (appliesTo, realm) => {
    expect((await audiencesOf(appliesTo))[0]).toBe(realm);
  });

  test('is named beside the realm, unless a service could take it for another party', async () => {
    expect(await audiencesOf('https://example.com/hr/web.svc')).toEqual([
      site,
      'https://example.com/hr/web.svc',
    ]);
    expect(await audiencesOf('https://example.com/hr/PAYROLL')).toEqual([site]);
    expect(await audiencesOf('https://example.com/hr/x/..%2Fpayroll')).toEqual([site]);
  });

  test('that is unknown is explained in the log, and shows the caller no realm', async () => {
    const reply = await sts.ask({ appliesTo: 'urn:example:crn' });
    expect(reply.text).not.toContain('urn:example:crm');
    expect(sts.logOf(reply).detail).toBe('The nearest registered realm is "urn:example:crm".');
  });

  test('is not looked at before the password', async () => {
    expect((await sts.ask({ appliesTo: 'urn:nobody', password: 'wrong' })).outcome).toBe('wrong_credentials');
  });
});

describe('the lifetime', () => {
  const asking = (created, expires) => ({
    rst: `<t:Lifetime>${dates(Date.now() + created, Date.now() + expires)}</t:Lifetime>`,
  });

  test("is the relying party's, and so is the back-dating", async () => {
    await sts.addParty('urn:short', '--lifetime', '10m', '--backdate', '2m');
    expect(await windowOf({})).toEqual([0, HOUR]);
    expect(await windowOf({ appliesTo: 'urn:short' })).toEqual([-2 * MINUTE, 10 * MINUTE]);
  });

  test('can be shortened, never extended', async () => {
    const expires = new Date(Date.now() + 5 * MINUTE).toISOString();
    const short = await sts.token({ rst: `<t:Lifetime>${dates(Date.now(), expires)}</t:Lifetime>` });
    expect((await sts.validate(short)).notOnOrAfter).toBe(expires);
    expect(await windowOf(asking(-HOUR, 9 * HOUR))).toEqual([0, HOUR]);
  });

  test('cannot lie in the past or the future', async () => {
    expect((await sts.ask(asking(-2 * MINUTE, -MINUTE))).fault.local).toBe('InvalidTimeRange');
    expect((await sts.ask(asking(HOUR, 2 * HOUR))).outcome).toBe('bad_lifetime');
  });
});

describe('claims', () => {
  beforeAll(() =>
    sts.addUser(
      'bob',
      PASSWORD,
      '--role',
      'a',
      '--role',
      'b',
      '--claim',
      'email=b@x',
      '--claim',
      'urn:salary=1=2',
    ),
  );

  test('are name, e-mail address and role by default', async () => {
    const { claims } = await sts.validate(await sts.token({ user: 'bob' }));
    expect(claims).toEqual({ [CLAIM.name]: ['bob'], [CLAIM.role]: ['a', 'b'], [CLAIM.email]: ['b@x'] });
  });

  test('are only those that the party is to get', async () => {
    const apiKey = await sts.addParty('urn:pay', '--release', 'urn:salary');
    expect(
      (await sts.validate(await sts.token({ user: 'bob', appliesTo: 'urn:pay' }), apiKey)).claims,
    ).toEqual({ 'urn:salary': ['1=2'] });
    expect(await sts.token({ appliesTo: 'urn:pay' })).not.toContain('AttributeStatement');
  });

  test('one of the required roles lets a user in', async () => {
    await sts.addParty('urn:guarded', '--require-role', 'B', '--require-role', 'c');
    expect((await sts.ask({ user: 'bob', appliesTo: 'urn:guarded' })).outcome).toBe('ok');
    expect((await sts.ask({ appliesTo: 'urn:guarded' })).outcome).toBe('access_denied');
  });
});
