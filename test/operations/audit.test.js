import { describe, expect, test } from 'vitest';
import { query } from '../support/database.js';
import { DAY, HOUR, PASSWORD, REALM, usernameToken, wrapIn } from '../support/requests.js';
import { serverForFile } from '../support/server.js';

const sts = serverForFile({ settings: { upkeepInterval: '100ms', audit: { maxRefusals: 120 } } });
const audit = (...filter) => sts.json(['audit', ...filter]);
const count = async (table) => (await query(sts, `select count(*)::integer from ${table}`))[0].count;

test('the trail says who did what, for which party, from where and why', async () => {
  await sts.addUser('bob', PASSWORD);
  const issued = await sts.ask({ user: 'BOB' });
  const renewed = await sts.ask({
    user: 'bob',
    operation: 'Renew',
    rst: wrapIn('RenewTarget', issued.token),
  });
  await sts.ask({ user: 'bob', operation: 'Cancel', rst: wrapIn('CancelTarget', renewed.token) });
  const refused = await sts.ask({ user: 'bob', password: 'wrong' });
  await sts.must(['token', 'revoke', '--user', 'bob', '--reason', 'lost laptop']);

  const request = { caller: 'bob', user: 'bob', realm: REALM, address: '127.0.0.1' };
  const operator = { caller: expect.stringMatching(/^operator /), user: 'bob' };
  expect((await audit('--user', 'Bob')).reverse()).toMatchObject([
    { event: 'user.add', ...operator },
    {
      event: 'issue',
      ...request,
      tokenId: issued.textOf('KeyIdentifier'),
      requestId: issued.headers['x-request-id'],
    },
    { event: 'renew', ...request },
    { event: 'cancel', ...request, tokenId: renewed.textOf('KeyIdentifier') },
    { event: 'refuse', ...request, reason: 'wrong_credentials', detail: 'The password is wrong.' },
    { event: 'revoke', ...operator, detail: 'lost laptop' },
  ]);
  expect(await audit('--request-id', refused.headers['x-request-id'])).toHaveLength(1);
  expect((await audit('--event', 'rp', '--rp', `${REALM}/`)).map(({ event }) => event)).toEqual([
    'rp.key',
    'rp.add',
  ]);
  expect([await audit('--until', '1h'), await audit('--since', '2999-01-01')]).toEqual([[], []]);
});

test("a caller's text cannot forge a line, or reach the terminal as an escape sequence", async () => {
  await sts.ask({ user: 'x\n2026 issue admin\u009b31m' });
  expect((await sts.must(['audit', '--limit', '1'])).trimEnd().split('\n')).toEqual([
    expect.any(String),
    expect.stringContaining('x\\u000a2026 issue admin\\u009b31m'),
  ]);
});

test('a flood of refusals is summed up and trimmed, and pushes out nothing else', async () => {
  const others = await count("audit where event <> 'refuse'");
  // So that the whole flood falls in one period, however slow the machine.
  sts.stopClock();
  for (let round = 0; round < 10; round++) await Promise.all(Array.from({ length: 50 }, () => sts.post('<')));

  await expect
    .poll(() => audit('--event', 'refuse', '--limit', '200'))
    .toContainEqual(
      expect.objectContaining({ reason: 'summary', detail: expect.stringMatching(/^malformed_xml: \d+$/) }),
    );
  await expect.poll(() => count("audit where event = 'refuse'")).toBe(120);
  expect(await count("audit where event <> 'refuse'")).toBe(others);
});

describe('metrics', () => {
  test('count by operation and outcome, and take no label from a request', async () => {
    await sts.validate('junk');
    await sts.ask({ appliesTo: 'urn:unique-realm' });
    await sts.send('/unique-path');
    const { text } = await sts.send('/metrics');
    expect(text).toContain('trustmint_requests_total{operation="Validate",outcome="malformed"} 1');
    expect(text).toContain('trustmint_requests_total{operation="Issue",outcome="unknown_relying_party"} 1');
    expect(text).toMatch(/trustmint_database_up 1[^]*process_resident_memory_bytes/);
    expect(text).not.toMatch(/unique|alice/);
  });

  test('are closed to whatever may have come through a proxy', async () => {
    expect((await sts.send('/metrics', { headers: { 'x-forwarded-for': '203.0.113.9' } })).status).toBe(403);
  });
});

test('what has expired is purged, and nothing else', async () => {
  await sts.addParty('urn:long', '--lifetime', '7d');
  const lasting = await sts.ask({
    appliesTo: 'urn:long',
    credential: usernameToken('alice', PASSWORD, '<o:Nonce>AAAA</o:Nonce>'),
  });
  await query(
    sts,
    "insert into tokens select 'bulk' || n, digest, key_id, realm, subject, actor, user_name, origin, issued_at, issued_at from tokens, generate_series(1, 2500) n where realm = 'urn:long'",
  );

  sts.advance(DAY + HOUR);
  await expect
    .poll(() => Promise.all(['tokens', 'nonces', 'lockouts', 'address_failures'].map(count)))
    .toEqual([1, 0, 0, 0]);
  expect((await sts.json(['token', 'list']))[0].id).toBe(lasting.textOf('KeyIdentifier'));
  expect(await count('audit')).toBeGreaterThan(120);
  sts.advance(90 * DAY);
  await expect.poll(() => count('audit')).toBe(0);
});
