import { beforeAll, describe, expect, test } from 'vitest';
import { addPartyWithCertificate, allowDelegation } from '../support/federation.js';
import { readXml } from '../support/reply.js';
import { actAs, CLAIM, HOUR, keyType, MINUTE, NS, PASSWORD, tokenType, wrapIn } from '../support/requests.js';
import { serverForFile } from '../support/server.js';

const sts = serverForFile();
const ACTOR = 'http://schemas.xmlsoap.org/ws/2009/09/identity/claims/actor';
let frontKey, backKey, forFront;

beforeAll(async () => {
  [frontKey, backKey] = await allowDelegation(sts, 'urn:front', 'urn:back', PASSWORD);
  await sts.addUser('bob', PASSWORD);
  forFront = await sts.token({ appliesTo: 'urn:front' });
});

const asService = (rst, request) => sts.ask({ user: 'svc', appliesTo: 'urn:back', rst, ...request });
const renew = (target, request) =>
  sts.ask({ operation: 'Renew', appliesTo: sts.url, rst: wrapIn('RenewTarget', target), ...request });
const cancel = (target, request) =>
  sts.ask({ operation: 'Cancel', appliesTo: null, rst: wrapIn('CancelTarget', target), ...request });

describe('delegation', () => {
  test('ActAs gives a token about the user that names the service', async () => {
    const { subject, claims } = await sts.validate((await asService(actAs(forFront))).token, backKey);
    expect([subject, claims[CLAIM.role]]).toEqual(['alice', ['hr']]);
    expect(claims[ACTOR]).toEqual([
      `<Actor><Attribute xmlns="${NS.saml2}" Name="${CLAIM.name}"><AttributeValue>svc</AttributeValue></Attribute></Actor>`,
    ]);
  });

  test('in SAML 1.1 the actor has the prefix that Windows Identity Foundation wants', async () => {
    const { claims } = await sts.validate(
      (await asService(actAs(forFront) + tokenType(NS.saml11))).token,
      backKey,
    );
    expect(readXml(claims[ACTOR][0]).first('Attribute').tagName).toBe('saml:Attribute');
  });

  test('OnBehalfOf names no actor', async () => {
    const { subject, claims } = await sts.validate(
      (await asService(wrapIn('OnBehalfOf', forFront), { trust: '2005' })).token,
      backKey,
    );
    expect([subject, claims[ACTOR]]).toEqual(['alice', undefined]);
  });

  test.each([
    ['by another caller', async () => asService(actAs(forFront), { user: 'bob' }), 'delegation_denied'],
    [
      'to a party that has not allowed it',
      async () => asService(actAs(forFront), { appliesTo: 'urn:front' }),
      'delegation_denied',
    ],
    [
      'with a token that was meant for somebody else',
      async () => asService(actAs(await sts.token())),
      'delegation_denied',
    ],
    [
      'with a changed token',
      async () => asService(actAs(forFront.replace('>alice<', '>bob<'))),
      'token_rejected',
    ],
    [
      'with only a user name',
      async () =>
        asService(
          wrapIn('OnBehalfOf', `<UsernameToken xmlns="${NS.wsse}"><Username>bob</Username></UsernameToken>`),
        ),
      'impersonation_denied',
    ],
    [
      'with both kinds at once',
      async () => asService(actAs(forFront) + wrapIn('OnBehalfOf', forFront)),
      'invalid_request',
    ],
  ])('%s is refused', async (_, ask, outcome) => {
    expect((await ask()).outcome).toBe(outcome);
  });

  test("the user, not the service, must have the party's roles", async () => {
    await sts.addParty('urn:hr-only', '--allow-delegation', 'urn:front', '--require-role', 'hr');
    const outcome = async (user) =>
      (
        await asService(actAs(await sts.token({ user, appliesTo: 'urn:front' })), {
          appliesTo: 'urn:hr-only',
        })
      ).outcome;
    expect([await outcome('alice'), await outcome('bob')]).toEqual(['ok', 'access_denied']);
  });

  test("a delegated token is the service's to renew, and ends with the service's other tokens", async () => {
    const { token } = await asService(actAs(forFront));
    expect((await renew(token)).outcome).toBe('not_token_owner');
    const renewed = (await renew(token, { user: 'svc' })).token;
    expect(await sts.validate(renewed, backKey)).toMatchObject({
      subject: 'alice',
      claims: { [ACTOR]: [expect.stringContaining('svc')] },
    });
    await sts.must(['token', 'revoke', '--user', 'svc']);
    expect((await sts.validate(renewed, backKey)).reason).toBe('revoked');
  });

  test('nobody can store an actor claim', async () => {
    expect((await sts.run(['user', 'set', 'bob', '--claim', `${ACTOR}=x`])).stderr).toContain(
      'delegation alone',
    );
  });
});

describe('Validate with a TokenType', () => {
  const exchange = (token, appliesTo) =>
    sts.ask({
      operation: 'Validate',
      user: 'urn:front',
      password: frontKey,
      appliesTo,
      rst: tokenType(NS.saml11) + wrapIn('ValidateTarget', token),
    });

  test('gives the status and a new token', async () => {
    const reply = await exchange(forFront, null);
    expect([reply.textOf('Code'), reply.first('Assertion').namespaceURI]).toEqual([
      `${NS.trust[13]}/status/valid`,
      NS.saml11,
    ]);
    expect((await sts.validate(reply.token, frontKey)).subject).toBe('alice');
  });

  test('reaches another party only where delegation is allowed', async () => {
    await sts.addParty('urn:closed');
    expect([
      (await exchange(forFront, 'urn:back')).textOf('Audience'),
      (await exchange(forFront, 'urn:closed')).outcome,
    ]).toEqual(['urn:back', 'delegation_denied']);
  });

  test("is not allowed to a new party that takes a removed one's realm", async () => {
    await sts.addParty('urn:old');
    await sts.addParty('urn:target', '--allow-delegation', 'urn:old', '--allow-delegation', 'urn:front');
    await sts.must(['rp', 'remove', 'urn:old']);
    const outcomeFor = async (user, password) => {
      const rst = tokenType(NS.saml2) + wrapIn('ValidateTarget', await sts.token({ appliesTo: user }));
      return (await sts.ask({ operation: 'Validate', user, password, appliesTo: 'urn:target', rst })).outcome;
    };
    expect([
      await outcomeFor('urn:old', await sts.addParty('urn:old')),
      await outcomeFor('urn:front', frontKey),
    ]).toEqual(['delegation_denied', 'ok']);
  });

  test('gives no token for a bad one', async () => {
    const reply = await exchange(await sts.token(), null);
    expect([reply.token, reply.textOf('Reason')]).toEqual([
      undefined,
      expect.stringMatching(/^wrong_audience/),
    ]);
  });
});

describe('Renew', () => {
  test('looks the user up again, and keeps the party', async () => {
    const token = await sts.token({ user: 'bob' });
    await sts.must(['user', 'set', 'bob', '--role', 'new']);
    sts.advance(HOUR + MINUTE);
    const reply = await renew(token, { user: 'bob' });
    expect(reply.textOf('Action')).toBe(`${NS.trust[13]}/RSTR/RenewFinal`);
    expect((await sts.validate(reply.token)).claims[CLAIM.role]).toEqual(['new']);
  });

  test('works until an hour after the token has expired', async () => {
    const token = await sts.token();
    sts.advance(2 * HOUR - MINUTE);
    expect((await renew(token)).outcome).toBe('ok');
    sts.advance(2 * MINUTE);
    expect((await renew(token)).fault.reason).toContain('expired more than 1h ago');
  });

  test('cannot outlive the session, however often it is repeated', async () => {
    let token = await sts.token();
    const sessionEnd = Date.parse((await sts.validate(token)).notBefore) + 8 * HOUR;
    for (let count = 0; count < 5; count++) {
      sts.advance(1.5 * HOUR);
      ({ token } = await renew(token));
    }
    expect(Date.parse((await sts.validate(token)).notOnOrAfter)).toBe(sessionEnd);
    sts.advance(HOUR);
    expect((await renew(token)).fault.local).toBe('UnableToRenew');
  });

  test('of an encrypted symmetric token gives a new key, and never a bearer token', async () => {
    const { realm } = await addPartyWithCertificate(sts, 'urn:secret', '--encrypt');
    const issued = await sts.ask({ appliesTo: realm });
    const reply = await renew(issued.token, { rst: keyType('Bearer') + wrapIn('RenewTarget', issued.token) });
    expect([reply.textOf('KeyType'), reply.textOf('BinarySecret').length]).toEqual([
      `${NS.trust[13]}/SymmetricKey`,
      44,
    ]);
    expect(reply.textOf('BinarySecret')).not.toBe(issued.textOf('BinarySecret'));
  });
});

describe('Cancel', () => {
  test('ends the token at once, by the token or by a reference to it', async () => {
    const [first, second] = [await sts.ask(), await sts.ask()];
    expect((await cancel(first.token)).text).toContain('<t:RequestedTokenCancelled/>');
    await cancel(second.first('SecurityTokenReference').toString());
    for (const { token } of [first, second]) {
      expect([(await sts.validate(token)).reason, (await renew(token)).outcome]).toEqual([
        'revoked',
        'token_rejected',
      ]);
    }
  });

  test('and Renew are for the owner only, and for a real token only', async () => {
    const token = await sts.token();
    for (const operation of [cancel, renew]) {
      expect((await operation(token, { user: 'bob' })).outcome).toBe('not_token_owner');
      expect((await operation(token.replace('>hr<', '>admin<'))).outcome).toBe('token_rejected');
    }
    expect((await sts.validate(token)).valid).toBe(true);
  });
});
