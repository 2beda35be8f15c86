import { randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { dates, MINUTE, NS, PASSWORD, timestamp, usernameToken } from '../support/requests.js';
import { serverForFile, serverForTest } from '../support/server.js';

const sts = serverForFile();

describe('mustUnderstand', () => {
  const foreign = (attributes) => `<x:Tracking xmlns:x="urn:x" ${attributes}/>`;

  test.each([
    ['1.2', 's:mustUnderstand="true"', 'must_understand'],
    ['1.1', 's:mustUnderstand="1"', 'must_understand'],
    ['1.2', `s:mustUnderstand="1" s:role="${NS.soap[1.2]}/role/next"`, 'must_understand'],
    ['1.2', `s:mustUnderstand="1" s:role="${NS.soap[1.2]}/role/ultimateReceiver"`, 'must_understand'],
    ['1.1', 's:mustUnderstand="1" s:actor="http://schemas.xmlsoap.org/soap/actor/next"', 'must_understand'],
    ['1.2', `s:mustUnderstand="1" s:role="${NS.soap[1.2]}/role/none"`, 'ok'],
    ['1.1', 's:mustUnderstand="1" s:actor="urn:gateway"', 'ok'],
    ['1.2', 's:mustUnderstand="false"', 'ok'],
    ['1.2', '', 'ok'],
  ])('SOAP %s with an unknown header marked %s: %s', async (soap, attributes, outcome) => {
    expect((await sts.ask({ soap, header: foreign(attributes) })).outcome).toBe(outcome);
  });

  test('the fault has the standard code and names the header', async () => {
    const reply = await sts.ask({ header: foreign('s:mustUnderstand="1"') });
    expect(reply.fault).toMatchObject({ namespace: NS.soap[1.2], local: 'MustUnderstand' });
    expect(reply.first('NotUnderstood').getAttribute('qname')).toMatch(/:Tracking$/);
  });

  test('a Security header for another role is neither ours nor a second one', async () => {
    const theirs = `<o:Security xmlns:o="${NS.wsse}" s:role="urn:gateway">${usernameToken('alice', PASSWORD)}</o:Security>`;
    expect((await sts.ask({ header: theirs })).outcome).toBe('ok');
    expect((await sts.ask({ header: theirs, credential: null })).outcome).toBe('no_credential');
  });
});

describe('the Timestamp', () => {
  const minutesFromNow = (minutes) => minutes && Date.now() + minutes * MINUTE;

  test.each([
    [4, 9, 'ok'],
    [6, 11, 'message_from_future'],
    [-9, -4, 'ok'],
    [-11, -6, 'message_expired'],
    [-4, undefined, 'ok'],
    [-6, undefined, 'message_expired'],
    [-70, 600, 'message_expired'],
    [2, 1, 'bad_time'],
  ])('created at %s and expiring at %s minutes: %s', async (created, expires, outcome) => {
    expect(
      (await sts.ask({ stamp: timestamp(minutesFromNow(created), minutesFromNow(expires)) })).outcome,
    ).toBe(outcome);
  });

  test('the fault says how far the clocks are apart', async () => {
    const { fault } = await sts.ask({ stamp: timestamp(minutesFromNow(120.5)) });
    expect(fault).toMatchObject({ namespace: NS.wsse, local: 'MessageExpired' });
    expect(fault.reason).toMatch(/2h\d*s? ahead of us.*5m of difference is allowed/);
  });

  test.each([
    ['seven digits of fraction', (iso) => iso.replace('Z', '4567Z')],
    ['no fraction', (iso) => iso.replace(/\.\d+/, '')],
    ['no zone', (iso) => iso.replace('Z', '')],
    ['an offset', (iso) => new Date(Date.parse(iso) + 330 * MINUTE).toISOString().replace('Z', '+05:30')],
  ])('may have %s', async (_, spell) => {
    expect((await sts.ask({ stamp: timestamp(spell(new Date().toISOString())) })).outcome).toBe('ok');
  });

  test.each(['12/20/2026 10:00', '2026-02-30T00:00:00Z', '2026-13-01T00:00:00Z'])(
    'may not be %s',
    async (text) => {
      const reply = await sts.ask({ stamp: timestamp(text) });
      expect([reply.outcome, reply.fault.reason.includes(text)]).toEqual(['bad_time', true]);
    },
  );

  test('one setting widens the tolerance for it and for the UsernameToken', async () => {
    const lenient = await serverForTest({ settings: { clockSkew: '20m' } });
    const request = {
      stamp: timestamp(minutesFromNow(15)),
      credential: usernameToken('alice', PASSWORD, dates(minutesFromNow(-15))),
    };
    expect((await lenient.ask(request)).outcome).toBe('ok');
    expect((await sts.ask({ ...request, stamp: null })).outcome).toBe('message_expired');
  });
});

describe('a nonce', () => {
  const withNonce = (text, extra = '') => ({
    credential: usernameToken('alice', PASSWORD, `<o:Nonce>${text}</o:Nonce>${extra}`),
  });

  test('is accepted once, however its base64 is spelled', async () => {
    const nonce = randomBytes(16).toString('base64');
    expect((await sts.ask(withNonce(nonce, dates(Date.now())))).outcome).toBe('ok');
    for (const spelling of [nonce, nonce.replaceAll('=', ''), `${nonce.slice(0, 4)}\n${nonce.slice(4)}`]) {
      expect((await sts.ask(withNonce(spelling))).outcome).toBe('replayed');
    }
  });

  test('is accepted once when it is sent many times at once', async () => {
    // With the connections open and the password remembered, the requests arrive together.
    await Promise.all(Array.from({ length: 8 }, () => sts.token()));
    const request = withNonce(randomBytes(16).toString('base64'));
    const outcomes = (await Promise.all(Array.from({ length: 8 }, () => sts.ask(request)))).map(
      (reply) => reply.outcome,
    );
    expect(outcomes.sort()).toEqual(['ok', ...Array(7).fill('replayed')]);
  });

  test('must be base64', async () => {
    expect((await sts.ask(withNonce('***'))).outcome).toBe('invalid_security_header');
  });
});
