import { beforeAll, expect, test } from 'vitest';
import { childElements } from '../support/reply.js';
import { NS, PASSWORD, REALM } from '../support/requests.js';
import { serverForFile, serverForTest } from '../support/server.js';

const sts = serverForFile();
let token;
beforeAll(async () => (token = await sts.token()));

const validation = (target, { trust = '13', ...others } = {}) => ({
  trust,
  operation: 'Validate',
  appliesTo: null,
  user: REALM,
  password: sts.apiKey,
  rst: `<t:TokenType>${NS.trust[trust]}/RSTR/Status</t:TokenType><t:ValidateTarget>${target}</t:ValidateTarget>`,
  ...others,
});

test.each([
  [
    '13',
    'http://docs.oasis-open.org/ws-sx/ws-trust/200512/RSTR/ValidateFinal',
    'RequestSecurityTokenResponseCollection',
  ],
  ['2005', 'http://schemas.xmlsoap.org/ws/2005/02/trust/RSTR/Validate', 'RequestSecurityTokenResponse'],
])('Validate in %s answers with a status', async (trust, action, wrapper) => {
  const reply = await sts.ask(validation(token, { trust }), { path: `/trust/${trust}/usernamemixed` });
  expect([reply.textOf('Action'), childElements(reply.first('Body'))[0].localName]).toEqual([
    action,
    wrapper,
  ]);
  expect([reply.textOf('TokenType'), reply.textOf('Status')]).toEqual([
    `${NS.trust[trust]}/RSTR/Status`,
    `${NS.trust[trust]}/status/valid`,
  ]);
});

test('the API key may come in the Authorization header', async () => {
  const reply = await sts.ask(validation(token, { credential: null }), {
    headers: { authorization: `Bearer ${sts.apiKey}` },
  });
  expect(reply.textOf('Code')).toMatch(/status\/valid$/);
});

test.each([
  ['changed', () => token.replace('>alice<', '>admin<'), 'bad_signature'],
  [
    'wrapped',
    () => token.replace('</Conditions>', () => `</Conditions><Advice>${token}</Advice>`),
    'malformed',
  ],
  ['foreign', () => '<Ticket/>', 'malformed'],
])('a %s token is an answer, not a fault', async (_, forge, reason) => {
  const reply = await sts.ask(validation(forge()));
  expect([reply.status, reply.textOf('Code')]).toEqual([200, `${NS.trust[13]}/status/invalid`]);
  expect(reply.textOf('Reason')).toMatch(new RegExp(`^${reason}: `));
});

test('only a relying party may ask, under its own realm', async () => {
  const other = await sts.addParty('urn:other');
  for (const caller of [{ user: 'alice', password: PASSWORD }, { password: other }, { credential: null }]) {
    expect((await sts.ask(validation(token, caller))).outcome).toBe('bad_api_key');
  }
  expect((await sts.ask(validation(token, { user: 'urn:other', password: other }))).textOf('Reason')).toMatch(
    /^wrong_audience/,
  );
});

test('an API key is no password', async () => {
  expect((await sts.ask({ user: REALM, password: sts.apiKey })).outcome).toBe('wrong_credentials');
});

test('there must be one token to validate', async () => {
  expect((await sts.ask(validation(''))).outcome).toBe('invalid_request');
});

test("bareReplies suits CXF's stock WSDL: only Issue is wrapped", async () => {
  const bare = await serverForTest({ settings: { bareReplies: true } });
  const issued = await bare.ask();
  const checked = await bare.ask(validation(issued.token, { password: bare.apiKey }));
  expect([issued, checked].map((reply) => childElements(reply.first('Body'))[0].localName)).toEqual([
    'RequestSecurityTokenResponseCollection',
    'RequestSecurityTokenResponse',
  ]);
});
