import { XMLSerializer } from '@xmldom/xmldom';
import { beforeAll, describe, expect, test } from 'vitest';
import { query } from '../support/database.js';
import { parseDom } from '../support/reply.js';
import { CLAIM, HOUR, MINUTE, PASSWORD, REALM } from '../support/requests.js';
import { serverForFile } from '../support/server.js';

const sts = serverForFile();
let token;
beforeAll(async () => (token = await sts.token()));

const post = (body, headers) =>
  sts.send('/api/v1/validate', { body, headers: { authorization: `Bearer ${sts.apiKey}`, ...headers } });
const base64 = (text) => Buffer.from(text).toString('base64');

test('a good token is described in full', async () => {
  expect(await sts.validate(token)).toEqual({
    valid: true,
    id: /ID="([^"]+)"/.exec(token)[1],
    issuer: `${sts.url}/trust`,
    subject: 'alice',
    audience: REALM,
    notBefore: /NotBefore="([^"]+)"/.exec(token)[1],
    notOnOrAfter: /NotOnOrAfter="([^"]+)"/.exec(token)[1],
    confirmation: 'bearer',
    claims: { [CLAIM.name]: ['alice'], [CLAIM.role]: ['hr'], [CLAIM.email]: ['alice@example.com'] },
  });
});

test.each([
  ['in JSON', () => JSON.stringify({ token })],
  ['as base64 in JSON', () => JSON.stringify({ token: base64(token) })],
  ['as wrapped base64', () => base64(token).replace(/.{76}/g, '$&\r\n')],
  [
    'in UTF-16 with a declaration',
    () => Buffer.from(`\uFEFF<?xml version="1.0" encoding="utf-16"?>\r\n${token}\r\n`, 'utf16le'),
  ],
  ['written out again by xmldom', () => new XMLSerializer().serializeToString(parseDom(token))],
  [
    'with other quotes and order of attributes',
    () => token.replace(/ (ID="[^"]+") (.*?)>/, ' $2\n $1 >').replaceAll('"', "'"),
  ],
  ['with character references and CDATA', () => token.replace('>alice<', '>&#97;l<![CDATA[ic]]>e<')],
  [
    'with namespaces from the envelope',
    () =>
      token.replace(
        '<Assertion ',
        '<Assertion xmlns:s="urn:s" xmlns:ds="http://www.w3.org/2000/09/xmldsig#" ',
      ),
  ],
  ['with its certificate wrapped', () => token.replace(/(<ds:X509Certificate>.{64})/, '$1\n')],
])('it may come %s', async (_, respell) => {
  expect((await post(respell())).json()).toEqual(await sts.validate(token));
});

describe('the caller', () => {
  test.each([
    ['no', ''],
    ['a wrong', 'Bearer tmk_wrong'],
    ['another kind of', 'Basic YTpi'],
  ])('with %s key gets 401', async (_, authorization) => {
    const reply = await post(token, { authorization });
    expect([reply.status, reply.headers['www-authenticate']]).toEqual([401, 'Bearer']);
    expect(reply.headers['content-type']).toMatch(/^application\/problem\+json/);
    expect(reply.json()).toMatchObject({ status: 401, title: 'Unauthorized', code: 'bad_api_key' });
  });

  test('may validate only tokens for itself, not those of a party above or below it', async () => {
    const below = await sts.addParty(`${REALM}/payroll`);
    expect((await sts.validate(token, below)).reason).toBe('wrong_audience');
    expect((await sts.validate(await sts.token({ appliesTo: `${REALM}/payroll` }))).reason).toBe(
      'wrong_audience',
    );
    expect(await sts.validate(await sts.token({ appliesTo: `${REALM}/leave` }))).toMatchObject({
      valid: true,
      audience: REALM,
    });
  });

  test('can change its key without a gap', async () => {
    const keys = [await sts.addParty('urn:keys'), (await sts.must(['rp', 'key', 'urn:keys'])).trim()];
    const statuses = () =>
      Promise.all(keys.map(async (key) => (await post(token, { authorization: `Bearer ${key}` })).status));
    expect(await statuses()).toEqual([200, 200]);
    await sts.must(['rp', 'key', 'urn:keys', '--retire-old']);
    expect(await statuses()).toEqual([401, 200]);
    await sts.must(['rp', 'key', 'urn:keys', '--replace']);
    expect(await statuses()).toEqual([401, 401]);
  });

  test.each([
    ['', 400],
    ['{"token": 1}', 400],
    ['{"token', 400],
    ['x'.repeat(1024 * 1024 + 1), 413],
  ])('gets a problem document for a bad body (%#)', async (body, status) => {
    expect((await post(body)).json()).toMatchObject({ status, requestId: expect.any(String) });
  });
});

test('time is checked on every call', async () => {
  sts.advance(HOUR);
  expect((await sts.validate(token)).reason).toBe('expired');
  sts.advance(-HOUR - 10 * MINUTE);
  expect((await sts.validate(token)).reason).toBe('not_yet_valid');
});

describe('revocation', () => {
  const reasons = (tokens) => Promise.all(tokens.map(async (each) => (await sts.validate(each)).reason));

  test('ends one token and no other', async () => {
    const doomed = await sts.token();
    expect(await sts.json(['token', 'revoke', (await sts.validate(doomed)).id])).toEqual({ revoked: 1 });
    expect(await reasons([doomed, doomed.replace('<ds:SignatureValue>', '$& '), token])).toEqual([
      'revoked',
      'revoked',
      undefined,
    ]);
  });

  test.each([
    ['token revoke --user', (name) => [['token', 'revoke', '--user', name.toUpperCase()]]],
    [
      'disabling, even after enabling again',
      (name) => [
        ['user', 'disable', name],
        ['user', 'enable', name],
      ],
    ],
    ['removal', (name) => [['user', 'remove', name]]],
  ])("%s ends all of a user's tokens", async (name, commands) => {
    await sts.addUser(name, PASSWORD);
    const tokens = [await sts.token({ user: name }), await sts.token({ user: name })];
    for (const command of commands(name)) await sts.must(command);
    expect(await reasons([...tokens, token])).toEqual(['revoked', 'revoked', undefined]);
  });

  test('catches a token that was recorded just after its user was disabled', async () => {
    await sts.addUser('racer', PASSWORD);
    const late = await sts.token({ user: 'racer' });
    await query(sts, "update users set disabled = true where name = 'racer'");
    expect(await reasons([late])).toEqual(['revoked']);
  });

  test('a token with no record counts as revoked', async () => {
    const lost = await sts.token();
    await query(sts, 'delete from tokens where id = $1', [(await sts.validate(lost)).id]);
    expect(await reasons([lost])).toEqual(['revoked']);
  });

  test('a token that cannot be recorded is not sent', async () => {
    await query(sts, 'alter table tokens add constraint refuse_all check (false) not valid');
    const reply = await sts.ask();
    await query(sts, 'alter table tokens drop constraint refuse_all');
    expect([reply.outcome, reply.token]).toEqual(['internal_error', undefined]);
  });
});
