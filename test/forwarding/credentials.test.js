import { beforeAll, describe, expect, test } from 'vitest';
import { validateCredentials } from '../../src/client/index.js';
import {
  askCredentialsApi,
  basic,
  forwardedName,
  forwardedPassword,
  verdictOf,
} from '../support/forwarding.js';
import {
  actAs,
  buildRequest,
  CLAIM,
  DAY,
  dates,
  keyType,
  NS,
  PASSWORD,
  tokenType,
  wrapIn,
} from '../support/requests.js';
import { dumpOf } from '../support/database.js';
import { addPartyWithCertificate } from '../support/federation.js';
import { assertionOfPartner } from '../support/partner.js';
import { serverForFile } from '../support/server.js';
import { certificateToken, newIdentity } from '../support/signing.js';
import { CXF_ROLE, cxfIssue, metroValidate, SAML2_TYPE } from './java-requests.js';

const sts = serverForFile({ settings: { lockout: { threshold: 5, addressThreshold: 1000 } } });
let apiKey, backKey, bobs, strangers;

beforeAll(async () => {
  [bobs, strangers] = await Promise.all([newIdentity(), newIdentity()]);
  await sts.addUser('bob', PASSWORD, '--certificate', await sts.write('bob.crt', bobs.cert));
  await sts.addUser('svc', PASSWORD);
  const flags = ['--validate-credentials', '--allow-impersonation'];
  apiKey = await sts.addParty('urn:front', '--service-account', 'svc', ...flags);
  backKey = await sts.addParty('urn:back', '--allow-delegation', 'urn:front');
});

const asService = (request) => sts.ask({ user: 'svc', appliesTo: null, ...request });
const validate = (token, request) =>
  asService({ operation: 'Validate', rst: wrapIn('ValidateTarget', token), ...request });
const onBehalfOf = (token, request) => asService({ rst: wrapIn('OnBehalfOf', token), ...request });
const auditOf = ({ headers }) => sts.json(['audit', '--request-id', headers['x-request-id']]);
const askApi = (question) => askCredentialsApi(sts, `Bearer ${apiKey}`, question);

describe('as Java sends it', () => {
  test("CXF's login module gets a token for its own party, with the roles under CXF's URI", async () => {
    const claims = `<Claims xmlns="${NS.trust[13]}" Dialect="${NS.identity}"><ClaimType xmlns="${NS.identity}" Uri="${CXF_ROLE}"/></Claims>`;
    const reply = await cxfIssue(sts, 'svc', {
      before: `<wst:TokenType>${SAML2_TYPE}</wst:TokenType>`,
      after:
        `${claims}<wst:Renewing/><wst:OnBehalfOf>${forwardedPassword('alice', PASSWORD)}</wst:OnBehalfOf>` +
        `<wst:KeyType>${NS.trust[13]}/Bearer</wst:KeyType>`,
    });
    expect(await sts.validate(reply.token, apiKey)).toMatchObject({
      subject: 'alice',
      audience: 'urn:front',
      claims: { [CXF_ROLE]: ['hr'], [CLAIM.role]: ['hr'] },
    });
    expect(await auditOf(reply)).toMatchObject([{ event: 'delegate', caller: 'svc', user: 'alice' }]);
  });

  test("CXF's Claims are read in February 2005 too, and each of several values is required", async () => {
    const ask = (...roles) => {
      const values = roles.map((role) => `<Value>${role}</Value>`).join('');
      const claim = `<ClaimValue xmlns="${NS.identity}" Uri="${CXF_ROLE}">${values}</ClaimValue>`;
      return sts.ask({ trust: '2005', rst: `<Claims xmlns="${NS.trust[13]}">${claim}</Claims>` });
    };
    expect([(await ask('hr')).token, (await ask('hr', 'admin')).outcome]).toEqual([
      expect.stringContaining(CXF_ROLE),
      'claim_unavailable',
    ]);
  });

  test('an API key in place of an account is told what it can do', async () => {
    const reply = await onBehalfOf(await sts.token({ appliesTo: 'urn:front' }), {
      user: 'urn:front',
      password: apiKey,
    });
    expect(reply.fault.reason).toMatch(/^The password is an API key.*Validate with a TokenType/);
  });

  test("CXF's role URI gives no role to a party that gets none", async () => {
    await sts.addParty('urn:no-roles', '--release', 'name');
    const ask = (optional) =>
      sts.ask({
        appliesTo: 'urn:no-roles',
        rst: wrapIn('Claims', `<ClaimType xmlns="${NS.identity}" Uri="${CXF_ROLE}" Optional="${optional}"/>`),
      });
    expect((await ask(true)).token).toMatch(/^(?![^]*claims\/role)<Assertion/);
    expect((await ask(false)).outcome).toBe('claim_unavailable');
  });

  test('CXF asks on behalf of a name, and the audit trail has both sides', async () => {
    const inTrust = (name, text) => `<t:${name} xmlns:t="${NS.trust[13]}">${text}</t:${name}>`;
    const name = forwardedName('alice').replace('>', ` xmlns:wsu="${NS.wsu}" wsu:Id="id-1">`);
    const reply = await cxfIssue(sts, 'svc', {
      before: `<wst:SecondaryParameters>${inTrust('TokenType', SAML2_TYPE)}${inTrust('KeyType', `${NS.trust[13]}/Bearer`)}</wst:SecondaryParameters>`,
      appliesTo: 'urn:back',
      after: `<wst:Renewing/><wst:OnBehalfOf>${name}</wst:OnBehalfOf>`,
    });
    expect((await sts.validate(reply.token, backKey)).subject).toBe('alice');
    expect(reply.textOf('AuthnContextClassRef')).toBe('urn:oasis:names:tc:SAML:2.0:ac:classes:unspecified');
    expect(await auditOf(reply)).toMatchObject([
      { event: 'impersonate', caller: 'svc', user: 'alice', realm: 'urn:back' },
    ]);
  });

  test('CXF does not sign with its UseKey, and the fault names both remedies', async () => {
    const keyInfo = `<ds:KeyInfo xmlns:ds="${NS.dsig}"><ds:X509Data><ds:X509Certificate>${bobs.base64}</ds:X509Certificate></ds:X509Data></ds:KeyInfo>`;
    const ask = (user) =>
      cxfIssue(sts, user, {
        before: `<wst:TokenType>${SAML2_TYPE}</wst:TokenType>`,
        appliesTo: 'urn:back',
        after: `<wst:Renewing/><wst:KeyType>${NS.trust[13]}/PublicKey</wst:KeyType><wst:UseKey>${keyInfo}</wst:UseKey>`,
      });
    expect((await ask('alice')).fault.reason).toMatch(
      /--certificate FILE.*rp set urn:back --allow-unproven-key/,
    );
    const { token } = await ask('bob');
    expect([(await sts.validate(token, backKey)).confirmation, token.includes(bobs.base64)]).toEqual([
      'holder-of-key',
      true,
    ]);
  });

  test("Metro's February 2005 Validate has the token in the request itself", async () => {
    const token = await sts.token({ appliesTo: 'urn:front' });
    expect((await metroValidate(sts, 'svc', token)).textOf('Code')).toBe(`${NS.trust[2005]}/status/valid`);
    expect(verdictOf(await metroValidate(sts, 'svc', token.replace('>hr<', '>it<')))).toBe('bad_signature');
    expect((await metroValidate(sts, 'svc', token + forwardedName('bob'))).outcome).toBe('invalid_request');
    expect((await metroValidate(sts, 'alice', token)).outcome).toBe('bad_api_key');
  });
});

describe('a password that a service passes on', () => {
  test.each(['13', '2005'])('gets a status, or with a TokenType a token, in WS-Trust %s', async (trust) => {
    const target = wrapIn('ValidateTarget', forwardedPassword('ALICE', PASSWORD));
    const status = await validate('', { trust, rst: target });
    expect([status.textOf('Code'), status.token]).toEqual([`${NS.trust[trust]}/status/valid`, undefined]);
    expect(await auditOf(status)).toMatchObject([
      { event: 'validate', caller: 'svc', user: 'alice', realm: 'urn:front' },
    ]);
    const { token } = await validate('', { trust, rst: tokenType(NS.saml11) + target });
    expect(await sts.validate(token, apiKey)).toMatchObject({ subject: 'alice', audience: 'urn:front' });
  });

  test('in ActAs gives a token that names the service', async () => {
    const { token } = await asService({
      appliesTo: 'urn:back',
      rst: actAs(forwardedPassword('alice', PASSWORD)),
    });
    expect(Object.values((await sts.validate(token, backKey)).claims).flat()).toContainEqual(
      expect.stringMatching(/^<Actor>.*>svc</),
    );
  });

  test('gets the same answer whether it is wrong, or its user unknown or disabled', async () => {
    await sts.addUser('gone', PASSWORD);
    await sts.must(['user', 'disable', 'gone']);
    const answersTo = async ([name, password]) => {
      const token = forwardedPassword(name, password);
      const replies = await Promise.all([
        validate(token),
        onBehalfOf(token),
        askApi({ username: name, password }),
      ]);
      return replies.map((reply) =>
        (reply.fault?.reason ?? reply.textOf?.('Reason') ?? reply.text).replace(
          reply.headers['x-request-id'],
          '',
        ),
      );
    };
    const [wrong, ...others] = await Promise.all(
      [
        ['bob', 'wrong'],
        ['nobody', PASSWORD],
        ['gone', PASSWORD],
      ].map(answersTo),
    );
    expect(others).toEqual([wrong, wrong]);
    expect(wrong).toEqual([
      expect.stringMatching(/^wrong_credentials/),
      expect.stringMatching(/^The credential in OnBehalfOf is refused/),
      expect.stringMatching(/^{"valid":false,"reason":"wrong_credentials"/),
    ]);
    await sts.must(['user', 'unlock', 'bob']);
  });

  test('counts towards the lockout of its user, and not of the service, and reaches no log', async () => {
    await sts.addUser('carol', PASSWORD);
    const guesses = await Promise.all(
      [1, 2, 3, 4, 5, 6].map((number) => validate(forwardedPassword('carol', `guess-${number}`))),
    );
    expect(guesses.map(verdictOf)).not.toContain('valid');
    expect(await auditOf(guesses[0])).toMatchObject([{ event: 'refuse', caller: 'svc', user: 'carol' }]);
    expect([
      verdictOf(await validate(forwardedPassword('carol', PASSWORD))),
      (await sts.ask({ user: 'carol' })).outcome,
      verdictOf(await validate(forwardedPassword('alice', PASSWORD))),
    ]).toEqual(['locked_out', 'locked_out', 'valid']);
    expect(sts.logText()).not.toMatch(new RegExp(`guess-|${PASSWORD}`));
  });

  test("must be that of a user with the party's roles, and with those of the party that the token is for", async () => {
    const key = await sts.addParty(
      'urn:hr-only',
      '--validate-credentials',
      '--require-role',
      'hr',
      '--allow-delegation',
      'urn:front',
    );
    const verdict = async (user) =>
      verdictOf(await validate(forwardedPassword(user, PASSWORD), { user: 'urn:hr-only', password: key }));
    expect([await verdict('alice'), await verdict('bob')]).toEqual(['valid', 'access_denied']);
    expect((await onBehalfOf(forwardedPassword('bob', PASSWORD), { appliesTo: 'urn:hr-only' })).outcome).toBe(
      'access_denied',
    );
  });

  test("is never that of the service's own account, so callers can neither guess it nor lock it", async () => {
    const guesses = [PASSWORD, 1, 2, 3, 4, 5, 6].map((guess) =>
      validate(forwardedPassword('SVC', `${guess}`)),
    );
    expect(new Set((await Promise.all(guesses)).map(verdictOf))).toEqual(new Set(['wrong_credentials']));
    expect((await asService()).outcome).toBe('ok');
  });

  test('in SecondaryParameters is refused, and gives no token about the service', async () => {
    const rst = wrapIn('SecondaryParameters', wrapIn('OnBehalfOf', forwardedPassword('alice', 'wrong')));
    expect((await asService({ rst })).outcome).toBe('invalid_request');
  });

  test('that is too old is not taken for a fault in the message around it', async () => {
    const { fault } = await validate(forwardedPassword('alice', PASSWORD, dates(sts.now() - DAY)));
    expect(fault.reason).toMatch(/^The credential that is passed on is refused.*message_expired/);
  });

  test('with a nonce is accepted once, and can then be passed on to another party', async () => {
    const token = forwardedPassword('alice', PASSWORD, `<o:Nonce>AAAA</o:Nonce>${dates(sts.now())}`);
    expect([verdictOf(await validate(token)), verdictOf(await validate(token))]).toEqual([
      'valid',
      'replayed',
    ]);
    expect([
      (await onBehalfOf(token)).outcome,
      (await onBehalfOf(token, { appliesTo: 'urn:back' })).outcome,
    ]).toEqual(['replayed', 'ok']);
  });

  test('gives a token that the service can read, unless it names a party', async () => {
    const { realm, apiKey: password } = await addPartyWithCertificate(
      sts,
      'urn:sealed',
      '--encrypt',
      '--validate-credentials',
    );
    const kindOf = async (appliesTo) =>
      /\w+/.exec(
        (await onBehalfOf(forwardedPassword('alice', PASSWORD), { user: realm, password, appliesTo })).token,
      )[0];
    expect([await kindOf(null), await kindOf(realm)]).toEqual(['Assertion', 'EncryptedAssertion']);
  });

  test.each([
    ['an empty Password', forwardedPassword('alice', '')],
    ['a Password in no namespace', forwardedName('alice', '<Password>wrong</Password>')],
    ['a misspelt Password', forwardedName('alice', '<o:password>wrong</o:password>')],
    ['two passwords', forwardedPassword('alice', PASSWORD, '<o:Password>wrong</o:Password>')],
    ['two names', forwardedName('alice', '<o:Username>bob</o:Username>')],
    ['two tokens', forwardedName('alice') + forwardedName('bob')],
    ['a Password inside the name', forwardedName('bob').replace('bob', 'bob<o:Password>wrong</o:Password>')],
    ['an empty name', forwardedName('')],
    ['an unknown name', forwardedName('nobody')],
  ])('with %s gives no token, even to a service that may impersonate', async (_, token) => {
    const { fault, status } = await onBehalfOf(token);
    expect([status, fault.local]).toEqual([500, expect.stringMatching(/^(FailedAuthentication|Invalid)/)]);
  });
});

describe('a certificate that a service passes on', () => {
  test('is valid while it is registered and in date, and no answer says which is wrong', async () => {
    const asX509Data = `<X509Data xmlns="${NS.dsig}"><X509Certificate>${bobs.base64}</X509Certificate></X509Data>`;
    expect([
      verdictOf(await validate(certificateToken(bobs))),
      verdictOf(await validate(asX509Data)),
    ]).toEqual(['valid', 'valid']);
    const unknown = (await validate(certificateToken(strangers))).textOf('Reason');
    sts.advance(31 * DAY);
    expect([(await validate(certificateToken(bobs))).textOf('Reason'), unknown]).toEqual([
      unknown,
      expect.stringMatching(/^unknown_certificate/),
    ]);
  });

  test("does not prove the user's key for the service", async () => {
    const rst =
      keyType('PublicKey') +
      wrapIn('UseKey', certificateToken(bobs)) +
      wrapIn('OnBehalfOf', forwardedName('bob'));
    expect((await asService({ rst })).outcome).toBe('bad_message_signature');
  });
});

describe('a service account', () => {
  test('that sends no AppliesTo gets a token for its own party', async () => {
    const forFront = await sts.token({ appliesTo: 'urn:front' });
    const replies = [
      await asService(),
      await onBehalfOf(forFront),
      await validate('', { rst: tokenType(NS.saml11) + wrapIn('ValidateTarget', forFront) }),
    ];
    expect(await Promise.all(replies.map(({ token }) => sts.validate(token, apiKey)))).toMatchObject(
      ['svc', 'alice', 'alice'].map((subject) => ({ subject, audience: 'urn:front' })),
    );
  });

  test("cannot trade a partner's token, as its API key cannot", async () => {
    await sts.must([
      'issuer',
      'add',
      'partner',
      '--issuer',
      'urn:partner',
      '--cert',
      await sts.write('partner.crt', strangers.cert),
    ]);
    const token = assertionOfPartner({ issuer: 'urn:partner', audience: 'urn:front', signer: strangers });
    expect([
      (await onBehalfOf(token)).outcome,
      (await onBehalfOf(token, { appliesTo: 'urn:back' })).outcome,
    ]).toEqual(['delegation_denied', 'ok']);
  });

  test('is on record by name, without its password hash', async () => {
    const tables = Object.entries(await dumpOf(sts));
    expect(tables.filter(([, rows]) => rows.join().includes('$argon2')).map(([name]) => name)).toEqual([
      'users',
    ]);
  });

  test('of two parties must say which it means', async () => {
    await sts.addUser('shared', PASSWORD);
    for (const realm of ['urn:one', 'urn:two'])
      await sts.addParty(realm, '--service-account', 'shared', '--validate-credentials');
    const ask = (appliesTo) =>
      onBehalfOf(forwardedPassword('alice', PASSWORD), { user: 'shared', appliesTo });
    expect([(await ask(null)).fault.reason, (await ask('urn:two')).textOf('Audience')]).toEqual([
      expect.stringContaining('"urn:one", "urn:two"'),
      'urn:two',
    ]);
  });

  test('can use the validation API, where a wrong password looks like a user who is no account', async () => {
    const body = await sts.token({ appliesTo: 'urn:front' });
    const ask = async (...login) =>
      (await sts.send('/api/v1/validate', { body, headers: { authorization: basic(...login) } })).json();
    const [right, wrong, user] = [
      await ask('svc', PASSWORD),
      await ask('svc', 'wrong'),
      await ask('alice', PASSWORD),
    ];
    expect([right.valid, wrong.status, wrong.code, wrong.detail]).toEqual([
      true,
      401,
      'bad_api_key',
      user.detail,
    ]);
  });

  test.each([
    ['the user is disabled', ({ user }) => ['user', 'disable', user]],
    ['the account is disabled', ({ account }) => ['user', 'disable', account]],
    ['the party is removed', ({ realm }) => ['rp', 'remove', realm]],
  ])('loses what it got, and what it is getting, when %s', async (title, command) => {
    const [user, account, realm] = ['user', 'account', 'urn:party'].map(
      (name) => `${name}-${title.split(' ')[1]}`,
    );
    await Promise.all([user, account].map((name) => sts.addUser(name, PASSWORD)));
    await sts.addParty(
      realm,
      '--service-account',
      account,
      '--validate-credentials',
      '--allow-impersonation',
    );
    await sts.must(['rp', 'set', 'urn:back', '--allow-delegation', 'urn:front', '--allow-delegation', realm]);
    const getBoth = () =>
      Promise.all(
        [forwardedPassword(user, PASSWORD), forwardedName(user)].map((token) =>
          onBehalfOf(token, { user: account, appliesTo: 'urn:back' }),
        ),
      );
    const before = await getBoth();
    const [during] = await Promise.all([getBoth(), sts.must(command({ user, account, realm }))]);
    const tokens = [...before, ...during.filter(({ token }) => token)].map(({ token }) => token);
    for (const token of tokens) expect((await sts.validate(token, backKey)).reason).toBe('revoked');
  });
});

describe('the library and the API', () => {
  const check = (credentials, key = apiKey) =>
    validateCredentials({ url: sts.url, ca: sts.ca, apiKey: key }, credentials);

  test("give the user's claims, and a token if a format is named", async () => {
    expect(await check({ username: 'alice', password: PASSWORD })).toEqual({
      valid: true,
      subject: 'alice',
      audience: 'urn:front',
      claims: { [CLAIM.name]: ['alice'], [CLAIM.role]: ['hr'], [CLAIM.email]: ['alice@example.com'] },
    });
    for (const certificate of [bobs.cert, bobs.base64])
      expect((await check({ certificate })).subject).toBe('bob');
    const { token } = await check({ impersonate: 'bob', format: 'saml11', appliesTo: 'urn:back' });
    expect(await sts.validate(token, backKey)).toMatchObject({ subject: 'bob', confirmation: 'bearer' });
  });

  test("do not show what is in another party's encrypted token", async () => {
    await addPartyWithCertificate(
      sts,
      'urn:private',
      '--encrypt',
      '--name-id',
      'pairwise',
      '--allow-delegation',
      'urn:front',
    );
    expect(
      await check({ username: 'alice', password: PASSWORD, format: 'saml2', appliesTo: 'urn:private' }),
    ).toMatchObject({
      subject: 'alice',
      audience: 'urn:front',
      token: expect.stringMatching(/^<EncryptedAssertion/),
    });
  });

  test('give a bad credential as a result, and throw for a missing permission', async () => {
    expect(await check({ certificate: strangers.cert })).toMatchObject({
      valid: false,
      reason: 'unknown_certificate',
    });
    expect(await check({ username: 'alice', password: '', format: 'saml2' })).toMatchObject({ valid: false });
    await expect(check({ username: 'alice', password: PASSWORD }, backKey)).rejects.toMatchObject({
      code: 'credentials_not_allowed',
      message: expect.stringContaining('--validate-credentials'),
    });
  });

  test.each([
    ['no password', () => ({ username: 'alice', format: 'saml2' })],
    [
      'a password and a name to impersonate',
      () => ({ username: 'alice', password: PASSWORD, impersonate: 'bob', format: 'saml2' }),
    ],
    [
      'a password and a certificate',
      () => ({ username: 'alice', password: PASSWORD, certificate: bobs.cert }),
    ],
    ['two certificates', () => ({ certificate: bobs.cert + strangers.cert })],
    ['another party and no format', () => ({ certificate: bobs.cert, appliesTo: 'urn:back' })],
    ['a control character', () => ({ impersonate: 'bob', format: 'saml2', appliesTo: 'urn:front\u0001' })],
    ['no certificate', () => ({ certificate: 'AAAA' })],
    ['broken JSON', () => `{"username": "alice", "password": "${PASSWORD}`],
  ])('refuse a question with %s', async (_, question) => {
    const reply = await askApi(question());
    expect([reply.status, reply.json().code, reply.text.includes(PASSWORD)]).toEqual([
      400,
      'invalid_request',
      false,
    ]);
  });
});

describe('explain', () => {
  const explain = async (input) => JSON.parse((await sts.run(['explain', '-', '--json'], { input })).stdout);
  const failures = ({ findings }) => findings.filter(({ mark }) => mark === 'fail').map(({ code }) => code);
  const overSoap = (password) =>
    buildRequest({
      user: 'svc',
      appliesTo: null,
      rst: wrapIn('OnBehalfOf', forwardedPassword('alice', password)),
    });
  const inJson = (password) =>
    `POST /api/v1/validate-credentials HTTP/1.1\r\nAuthorization: Bearer ${apiKey}\r\n\r\n${JSON.stringify({ username: 'alice', password })}`;

  test.each([overSoap, inJson])(
    'checks the password that is passed on, but not a mask (%#)',
    async (capture) => {
      const reports = [
        await explain(capture(PASSWORD)),
        await explain(capture('wrong')),
        await explain(capture('XXX')),
      ];
      expect(reports.map(failures)).toEqual([[], ['wrong_credentials'], ['credentials_removed']]);
    },
  );
});
