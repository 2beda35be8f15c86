// What must hold of everything that a release stored, however it came to the current program.
// The tests run in order on one home: first those that look, then those that add, then those that end things.
import { expect, test } from 'vitest';
import { digestRequest } from '../support/digest.js';
import { actAs, PASSWORD } from '../support/requests.js';
import { IMPORTED, words } from './furnish.js';
import {
  cancel,
  certificateRequest,
  exchange,
  FAMILIAR,
  partnerToken,
  PARTY,
  renew,
  showing,
  signedWith,
  standingOf,
  useContext,
} from './requests.js';
import { rowsInBackup, rowsLostFrom } from './rows.js';

/** `subject` gets its `home`, for commands, and its server `sts` before the first test. */
export function checkRecords(stored, subject) {
  test('every released column of every row is unchanged', async () => {
    expect(await rowsLostFrom(subject.home, rowsInBackup(stored.backup))).toEqual([]);
  });

  test('the commands print all that the release printed', async () => {
    for (const { args, output } of stored.views) {
      const printed = await subject.home.json(args);
      // The last token is younger than the lists.
      const older = args[0] === 'token' ? printed.slice(-output.length) : printed;
      expect.soft(older, args.join(' ')).toMatchObject(output);
    }
  });
}

export function checkService(stored, subject) {
  const { tokens, contexts, apiKeys, identities } = stored;
  const outcomeOf = async (request, options) => (await subject.sts.ask(request, options)).outcome;
  const standing = ({ xml, realm }) => standingOf(subject.sts, xml, apiKeys[realm]);
  const contextOutcome = async (name) => (await useContext(subject.sts, contexts[name])).outcome;

  /** The reply has a new token that says what the old one said. */
  async function expectLike({ realm, verdict }, reply) {
    expect(reply.fault).toBeUndefined();
    const {
      id,
      valid,
      issuer,
      subject: name,
      claims,
    } = await subject.sts.validate(reply.token, apiKeys[realm]);
    expect(id).not.toBe(verdict.id);
    expect({ valid, issuer, name, claims }).toEqual({
      valid: true,
      issuer: verdict.issuer,
      name: verdict.subject,
      claims: verdict.claims,
    });
  }

  test('clients go on trusting the same TLS authority', async () => {
    expect(String(subject.sts.ca)).toBe(stored.authority);
    expect((await subject.sts.send('/readyz', { ca: stored.authority })).status).toBe(200);
  });

  test('each token gets the verdict that the release gave, with either API key', async () => {
    for (const [name, { xml, realm, verdict }] of Object.entries(tokens)) {
      const expected = verdict.valid ? verdict : { valid: false, reason: verdict.reason };
      expect.soft(await subject.sts.validate(xml, apiKeys[realm]), name).toMatchObject(expected);
    }
    expect(await standingOf(subject.sts, tokens.live.xml, apiKeys.earlier)).toBe('valid');
  });

  test('the lock, the used nonce and the used signature still hold', async () => {
    expect(await outcomeOf({ user: 'locked' })).toBe('locked_out');
    expect(await outcomeOf({ user: 'locked' }, FAMILIAR)).toBe('ok');
    expect(await outcomeOf({ credential: stored.usedNonce })).toBe('replayed');
    expect((await subject.sts.post(stored.usedSignature)).outcome).toBe('replayed');
  });

  test('users log in as they did, and only so', async () => {
    for (const user of ['ida', 'ivo', 'mel', 'shop\\sam'])
      expect(await outcomeOf({ user, password: IMPORTED.password }), user).toBe('ok');
    expect(await outcomeOf(digestRequest('dora', PASSWORD))).toBe('ok');
    expect((await subject.sts.post(certificateRequest(identities.login))).textOf('NameID')).toBe('dora');
    expect(await outcomeOf({ user: 'tess' }, showing(identities.tls))).toBe('ok');
    for (const request of [{ user: 'tess' }, { user: 'off' }, { user: 'ida', password: 'wrong' }])
      expect((await subject.sts.ask(request)).fault?.local, request.user).toBe('FailedAuthentication');
  });

  test('new tokens have the same claims and pseudonyms, and are signed with the same key', async () => {
    const { sts } = subject;
    const appliesTo = PARTY.pairwise;
    await expectLike(tokens.ruled, await sts.ask({ appliesTo: PARTY.ruled }));
    await expectLike(tokens.pairwise, await sts.ask({ appliesTo }));
    await expectLike(tokens.ofModuleUser, await sts.ask({ appliesTo, user: 'staff\\max' }));
    const credential = partnerToken(identities.partner);
    await expectLike(tokens.pairwiseOfPartner, await sts.ask({ appliesTo, credential }));
    expect((await sts.ask()).textOf('X509Certificate')).toBe(identities.signer.base64);
  });

  test('live tokens can be renewed, and ended ones cannot', async () => {
    const { sts } = subject;
    for (const name of ['live', 'saml11', 'renewed', 'ruled', 'pairwise', 'exchanged', 'ofRetiringKey'])
      await expectLike(tokens[name], await renew(sts, tokens[name].xml));
    for (const name of ['actAs', 'onBehalfOf'])
      await expectLike(tokens[name], await renew(sts, tokens[name].xml, { user: 'svc' }));
    const credential = partnerToken(identities.partner);
    await expectLike(tokens.ofPartner, await renew(sts, tokens.ofPartner.xml, { credential }));
    expect((await renew(sts, stored.encrypted)).token).toMatch(/EncryptedAssertion[^]*aes128-gcm/);
    for (const name of ['revoked', 'cancelled', 'ofRevokedKey'])
      expect((await renew(sts, tokens[name].xml)).outcome, name).toBe('token_rejected');
  });

  test('tokens can be exchanged and delegated, and log their user in', async () => {
    const { sts } = subject;
    await expectLike(tokens.exchanged, await exchange(sts, tokens.forFront.xml, apiKeys));
    expect((await exchange(sts, tokens.ofPartner.xml, apiKeys)).textOf('NameID')).toBe('partner\\pat');
    const rst = actAs(tokens.forFront.xml);
    await expectLike(tokens.actAs, await sts.ask({ user: 'svc', appliesTo: PARTY.back, rst }));
    // It is encrypted to a key of ours that has been replaced since.
    await expectLike(tokens.live, await sts.post(signedWith(stored.forUs)));
  });

  test('security contexts are still open', async () => {
    const names = [];
    for (const context of Object.values(contexts))
      names.push((await useContext(subject.sts, context)).textOf('NameID'));
    expect(names).toEqual(['partner\\pat', 'alice', 'leaver', 'changer']);
  });

  test('Cancel and "token revoke" end a token', async () => {
    await cancel(subject.sts, tokens.saml11.xml);
    await subject.home.must(words`token revoke ${tokens.renewed.verdict.id}`);
    expect([await standing(tokens.saml11), await standing(tokens.renewed)]).toEqual(['revoked', 'revoked']);
  });

  test('"token revoke --user" ends tokens and contexts, and tokens that name the user as actor', async () => {
    for (const user of ['leaver', 'svc']) await subject.home.must(words`token revoke --user ${user}`);
    expect([await standing(tokens.ofLeaver), await standing(tokens.actAs)]).toEqual(['revoked', 'revoked']);
    expect(await contextOutcome('leaver')).toBe('unknown_context');
  });

  test('"user passwd" ends contexts and the old password, and leaves tokens', async () => {
    await subject.home.must(words`user passwd changer --password-stdin`, { input: 'a new one' });
    expect(await contextOutcome('changer')).toBe('unknown_context');
    expect((await subject.sts.ask({ user: 'changer' })).fault?.local).toBe('FailedAuthentication');
    expect(await outcomeOf({ user: 'changer', password: 'a new one' })).toBe('ok');
    expect(await standing(tokens.ofChanger)).toBe('valid');
  });

  test('"issuer remove" ends the tokens and contexts of its users', async () => {
    await subject.home.must(words`issuer remove partner`);
    expect(await standing(tokens.ofPartner)).toBe('revoked');
    expect(await contextOutcome('partner')).toBe('unknown_context');
  });

  test('none of that has ended what belongs to others', async () => {
    expect([await standing(tokens.live), await contextOutcome('alice')]).toEqual(['valid', 'ok']);
  });

  test('the staged key can start, and "keys revoke" ends the tokens of an old one', async () => {
    const keys = await subject.home.json(words`keys list`);
    await subject.home.must(words`keys promote`);
    await subject.home.must(words`keys revoke ${keys.find(({ state }) => state === 'retiring').id}`);
    const reply = await subject.sts.ask();
    await expectLike(tokens.live, reply);
    expect(reply.textOf('X509Certificate')).not.toBe(identities.signer.base64);
    expect([await standing(tokens.ofRetiringKey), await standing(tokens.live)]).toEqual([
      'untrusted_key',
      'valid',
    ]);
  });
}
