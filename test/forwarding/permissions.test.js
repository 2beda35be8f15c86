// Every kind of caller tries every power, under every setting of the flags.
import { beforeAll, expect, test } from 'vitest';
import { askSigned, askThrough, contextIn, OPEN_CONTEXT } from '../support/contexts.js';
import {
  askCredentialsApi,
  basic,
  forwardedName,
  forwardedPassword,
  verdictOf,
} from '../support/forwarding.js';
import { actAs, keyType, NS, PASSWORD, tokenType, wrapIn } from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { certificateToken, newIdentity } from '../support/signing.js';

const sts = serverForFile();
const FLAGS = ['validate-credentials', 'allow-impersonation', 'allow-unproven-key'];
let callers, apiCallers, bobs, accounts, strangers;

beforeAll(async () => {
  [bobs, accounts, strangers] = await Promise.all([1, 2, 3].map(() => newIdentity()));
  await sts.addUser('bob', PASSWORD, '--certificate', await sts.write('bob.crt', bobs.cert));
  await sts.addUser('svc', PASSWORD, '--certificate', await sts.write('svc.crt', accounts.cert));
  await sts.addUser('other-svc', PASSWORD);
  const key = await sts.addParty('urn:front', '--service-account', 'svc');
  const otherKey = await sts.addParty('urn:other', '--service-account', 'other-svc');
  await sts.addParty('urn:back', '--allow-delegation', 'urn:front');
  await sts.addParty('urn:closed', ...FLAGS.slice(0, 2).map((flag) => `--${flag}`));
  await sts.addParty(sts.banner.issuer);

  const token = await sts.token({ user: 'svc', appliesTo: sts.banner.issuer });
  const context = async (login) => contextIn(await sts.ask({ ...login, ...OPEN_CONTEXT }));
  const [byPassword, byKey, byToken] = [
    await context({ user: 'svc' }),
    await context({ user: 'urn:front', password: key }),
    await context({ credential: token }),
  ];
  const withHeader = (authorization) => (request) =>
    sts.ask({ credential: null, ...request }, { headers: { authorization } });
  callers = {
    service: {
      'its API key as a password': (request) => sts.ask({ user: 'urn:front', password: key, ...request }),
      'its API key as a header': withHeader(`Bearer ${key}`),
      'a context opened with its API key': (request) => askThrough(sts, byKey, request),
      "its account's password": (request) => sts.ask({ user: 'svc', ...request }),
      "its account's certificate": (request) =>
        askSigned(sts, accounts.key, { credential: certificateToken(accounts), ...request }),
      "its account's context": (request) => askThrough(sts, byPassword, request),
    },
    outsider: {
      'a user': (request) => sts.ask(request),
      "another party's API key": withHeader(`Bearer ${otherKey}`),
      "another party's account": (request) => sts.ask({ user: 'other-svc', ...request }),
      'a token about its account': (request) => sts.ask({ credential: token, ...request }),
      'a context opened with that token': (request) => askThrough(sts, byToken, request),
      nobody: (request) => sts.ask({ credential: null, ...request }),
    },
  };
  apiCallers = {
    service: { 'its API key': `Bearer ${key}`, 'its account': basic('svc', PASSWORD) },
    outsider: { 'a user': basic('alice', PASSWORD), 'another key': `Bearer ${otherKey}`, nobody: '' },
  };
});

const status = (token) => ({ operation: 'Validate', rst: wrapIn('ValidateTarget', token) });
const exchange = (token) => ({ ...status(token), rst: tokenType(NS.saml2) + status(token).rst });
const onBehalfOf = (token) => ({ rst: wrapIn('OnBehalfOf', token) });
const password = () => forwardedPassword('bob', PASSWORD);

/** The flag that each needs, and the request. */
const POWERS = {
  'status of a password': ['validate-credentials', () => status(password())],
  'status of a certificate': ['validate-credentials', () => status(certificateToken(bobs))],
  'status of a name': ['no flag', () => status(forwardedName('bob'))],
  'Validate for a token, by password': ['validate-credentials', () => exchange(password())],
  'OnBehalfOf a password': ['validate-credentials', () => onBehalfOf(password())],
  'ActAs a password': ['validate-credentials', () => ({ rst: actAs(password()) })],
  'Validate for a token, by name': ['allow-impersonation', () => exchange(forwardedName('bob'))],
  'Validate for a token, by certificate': ['allow-impersonation', () => exchange(certificateToken(bobs))],
  'OnBehalfOf a name': ['allow-impersonation', () => onBehalfOf(forwardedName('bob'))],
  'OnBehalfOf a certificate': ['allow-impersonation', () => onBehalfOf(certificateToken(bobs))],
  'ActAs a name': ['allow-impersonation', () => ({ rst: actAs(forwardedName('bob')) })],
};

const API_POWERS = {
  'status of a password': ['validate-credentials', () => ({ username: 'bob', password: PASSWORD })],
  'status of a certificate': ['validate-credentials', () => ({ certificate: bobs.cert })],
  'token by password': [
    'validate-credentials',
    () => ({ username: 'bob', password: PASSWORD, format: 'saml2' }),
  ],
  'token by certificate': ['allow-impersonation', () => ({ certificate: bobs.cert, format: 'saml2' })],
  'token by name': ['allow-impersonation', () => ({ impersonate: 'bob', format: 'saml2' })],
};

const setFlags = (on) =>
  sts.must([
    'rp',
    'set',
    'urn:front',
    ...FLAGS.map((flag) => (on.includes(flag) ? `--${flag}` : `--no-${flag}`)),
  ]);

const succeeded = (reply) => reply.token !== undefined || verdictOf(reply) === 'valid';

/** Lists the pairs of caller and power that `attempt` finds to work, and those that should. */
async function survey(groups, powers, on, attempt) {
  const pairs = Object.entries(groups).flatMap(([group, members]) =>
    Object.entries(members).flatMap(([caller, call]) =>
      Object.entries(powers).map(([power, [flag, request]]) => ({
        name: `${caller}: ${power}`,
        isDue: group === 'service' && on.includes(flag),
        run: () => attempt(call, request()),
      })),
    ),
  );
  const results = await Promise.all(pairs.map(({ run }) => run()));
  return [
    pairs.filter((_, index) => results[index]).map(({ name }) => name),
    pairs.filter(({ isDue }) => isDue).map(({ name }) => name),
  ];
}

test('the flags are off in a new party', async () => {
  expect(await sts.json(['rp', 'show', 'urn:back'])).toMatchObject({
    validateCredentials: false,
    allowImpersonation: false,
    allowUnprovenKey: false,
  });
});

test.each([[['allow-unproven-key']], [['validate-credentials']], [['allow-impersonation']], [FLAGS], [[]]])(
  'with %j, only the service has a power, and only that of its flag',
  async (on) => {
    await setFlags(on);
    const [worked, due] = await survey(callers, POWERS, on, async (call, request) =>
      succeeded(await call({ appliesTo: null, ...request })),
    );
    expect(worked).toEqual(due);
    const [workedInApi, dueInApi] = await survey(
      apiCallers,
      API_POWERS,
      on,
      async (authorization, question) => (await askCredentialsApi(sts, authorization, question)).json().valid,
    );
    expect(workedInApi).toEqual(dueInApi);
  },
);

test.each([
  ['urn:back', FLAGS, 'ok'],
  ['urn:other', FLAGS, 'delegation_denied'],
  ['urn:closed', FLAGS, 'delegation_denied'],
  ['urn:closed', [], 'credentials_not_allowed', 'impersonation_denied'],
  ['urn:back', [], 'credentials_not_allowed', 'impersonation_denied'],
])('a token for %s, by a service with %j: %s', async (appliesTo, on, byPassword, byName = byPassword) => {
  await setFlags(on);
  const outcome = async (token) => (await sts.ask({ user: 'svc', appliesTo, ...onBehalfOf(token) })).outcome;
  expect([await outcome(password()), await outcome(forwardedName('bob'))]).toEqual([byPassword, byName]);
});

test.each([
  [[], 'alice', 'urn:front', () => strangers, 'bad_message_signature'],
  [FLAGS.slice(0, 2), 'svc', 'urn:front', () => strangers, 'bad_message_signature'],
  [[], 'alice', 'urn:front', () => bobs, 'bad_message_signature'],
  [FLAGS, 'alice', 'urn:back', () => strangers, 'bad_message_signature'],
  [[], 'bob', 'urn:front', () => bobs, 'ok'],
  [['allow-unproven-key'], 'alice', 'urn:front', () => strangers, 'ok'],
])('with %j, a key that %s does not prove, for %s (%#)', async (on, user, appliesTo, identity, outcome) => {
  await setFlags(on);
  const useKey = `<X509Data xmlns="${NS.dsig}"><X509Certificate>${identity().base64}</X509Certificate></X509Data>`;
  const rst = keyType('PublicKey') + wrapIn('UseKey', `<KeyInfo xmlns="${NS.dsig}">${useKey}</KeyInfo>`);
  expect((await sts.ask({ user, appliesTo, rst })).outcome).toBe(outcome);
});

test("a service account asks about its own party's tokens, and nobody else does", async () => {
  const [own, foreign] = [await sts.token({ appliesTo: 'urn:front' }), await sts.token()];
  const verdicts = async (group, token) =>
    Promise.all(
      Object.values(callers[group]).map(async (call) =>
        verdictOf(await call({ appliesTo: null, ...status(token) })),
      ),
    );
  expect(new Set(await verdicts('service', own))).toEqual(new Set(['valid']));
  expect(new Set(await verdicts('service', foreign))).toEqual(new Set(['wrong_audience']));
  expect(new Set(await verdicts('outsider', own))).toEqual(new Set(['bad_api_key', 'wrong_audience']));
});

test('a token is renewed only while the permission that made it holds', async () => {
  await setFlags(FLAGS);
  const tokens = [
    await sts.token({ user: 'svc', appliesTo: null, rst: actAs(password()) }),
    await sts.token({ user: 'svc', appliesTo: null, ...onBehalfOf(forwardedName('bob')) }),
  ];
  const renewals = (user) =>
    Promise.all(
      tokens.map(
        async (token) =>
          (await sts.ask({ operation: 'Renew', user, rst: wrapIn('RenewTarget', token) })).outcome,
      ),
    );
  expect([await renewals('svc'), await renewals('bob')]).toEqual([
    ['ok', 'ok'],
    ['not_token_owner', 'not_token_owner'],
  ]);
  await setFlags([]);
  expect(await renewals('svc')).toEqual(['credentials_not_allowed', 'impersonation_denied']);
});

test("to impersonate another party's account gives none of its powers", async () => {
  await sts.must(['rp', 'set', sts.banner.issuer, '--allow-delegation', 'urn:other']);
  await sts.must(['rp', 'set', 'urn:other', '--allow-impersonation']);
  await setFlags(FLAGS);
  const credential = await sts.token({
    user: 'other-svc',
    appliesTo: sts.banner.issuer,
    ...onBehalfOf(forwardedName('svc')),
  });
  const forFront = await sts.token({ appliesTo: 'urn:front' });
  const outcomes = [onBehalfOf(password()), onBehalfOf(forwardedName('bob')), onBehalfOf(forFront)].map(
    async (request) => (await sts.ask({ credential, appliesTo: 'urn:back', ...request })).outcome,
  );
  expect(await Promise.all(outcomes)).toEqual([
    'credentials_not_allowed',
    'impersonation_denied',
    'delegation_denied',
  ]);
});
