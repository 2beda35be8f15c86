import { randomBytes } from 'node:crypto';
import { expect, inject, onTestFinished, test } from 'vitest';
import { addDefaults } from '../support/caller.js';
import { createHome, createPostgresDatabase } from '../support/home.js';
import { startPostgres } from '../support/postgres.js';
import { spawnServer } from '../support/process.js';
import { buildRequest, NS, PASSWORD, usernameToken } from '../support/requests.js';
import { signMessage } from '../support/signing.js';
import { reasonsAgainst, startLoad } from './load.js';

const eventually = (read) => expect.poll(read, { timeout: 40_000, interval: 50 });

/** Nodes with homes of their own that share only the database and the master key, all started at the same moment. */
async function startNodes(count, { url, flags } = {}) {
  const env = {
    TRUSTMINT_DATABASE_URL: url ?? (await createPostgresDatabase(inject('postgresUrl'))),
    TRUSTMINT_MASTER_KEY: randomBytes(32).toString('base64'),
  };
  const homes = await Promise.all(Array.from({ length: count }, () => createHome({ env, embedded: false })));
  const nodes = await Promise.all(homes.map((home) => spawnServer(home, { flags })));
  for (const node of nodes) onTestFinished(() => node.stop());
  return { nodes, home: homes[0], apiKey: await addDefaults(homes[0]) };
}

function loadOn(node) {
  const load = startLoad(node);
  onTestFinished(() => load.stop());
  const moreTokens = (goal = load.tokens.length + 50) =>
    eventually(() => load.tokens.length).toBeGreaterThan(goal);
  return Object.assign(load, { moreTokens });
}

const certificateOf = (token) => /X509Certificate>([^<]+)/.exec(token)[1];

test('two rotations and kill -9 of one node: the other never fails, and every token validates on both', async () => {
  const { nodes, home, apiKey } = await startNodes(2);
  const [living, doomed] = nodes.map(loadOn);
  const keysSeen = () => new Set(living.tokens.map(certificateOf)).size;
  await living.moreTokens();

  await home.must(['keys', 'rotate', '--after', '2s']);
  await eventually(keysSeen).toBe(2);
  await home.must(['keys', 'rotate', '--now']);
  await eventually(keysSeen).toBe(3);
  await doomed.moreTokens();
  expect(doomed.failures).toEqual([]);
  await nodes[1].stop('SIGKILL');
  await living.moreTokens();
  await Promise.all([living.stop(), doomed.stop()]);

  const restarted = await spawnServer(home);
  onTestFinished(() => restarted.stop());
  expect(living.failures).toEqual([]);
  for (const node of [nodes[0], restarted])
    expect(await reasonsAgainst(node, [...living.tokens, ...doomed.tokens], apiKey)).toEqual([]);
});

test('nodes that start together agree on one key, and share nonces, revocation, lockout and contexts', async () => {
  const { nodes, home, apiKey } = await startNodes(2);
  const [first, second] = nodes;
  const tokens = [await first.token(), await second.token()];
  expect([(await home.json(['keys', 'list'])).length, new Set(tokens.map(certificateOf)).size]).toEqual([
    1, 1,
  ]);
  expect(first.banner.issuer).toBe(second.banner.issuer);

  for (let round = 0; round < 20; round++) {
    const credential = usernameToken(
      'alice',
      PASSWORD,
      `<o:Nonce>${randomBytes(16).toString('base64')}</o:Nonce>`,
    );
    const replies = await Promise.all(nodes.map((node) => node.ask({ credential })));
    expect(replies.map(({ outcome }) => outcome).sort()).toEqual(['ok', 'replayed']);
  }

  expect((await second.validate(tokens[0], apiKey)).valid).toBe(true);
  await first.ask({ operation: 'Cancel', rst: `<t:CancelTarget>${tokens[0]}</t:CancelTarget>` });
  expect((await second.validate(tokens[0], apiKey)).reason).toBe('revoked');

  const context = await first.ask({ action: `${NS.trust[13]}/RST/SCT` });
  const key = Buffer.from(context.textOf('BinarySecret'), 'base64');
  expect(
    (await second.post(signMessage(buildRequest({ credential: context.token }), key, { ids: ['_0'] })))
      .outcome,
  ).toBe('ok');

  const guesses = await Promise.all(
    Array.from({ length: 40 }, (_, index) => nodes[index % 2].ask({ password: `guess ${index}` })),
  );
  expect(guesses.filter(({ outcome }) => outcome === 'wrong_credentials')).toHaveLength(10);
  expect((await second.ask()).outcome).toBe('locked_out');
});

test('PostgreSQL stops and starts under load: no crash, no unrecorded token, no restart', async () => {
  const postgres = await startPostgres();
  onTestFinished(() => postgres.remove());
  const {
    nodes: [node],
    apiKey,
  } = await startNodes(1, { url: postgres.url });
  const load = loadOn(node);
  const statusOf = async (path, options) => (await node.send(path, options)).status;

  for (const mode of ['fast', 'immediate']) {
    await load.moreTokens();
    await postgres.stop(mode);
    expect((await node.ask()).outcome).toBe('database_unavailable');
    const validation = { body: load.tokens[0], headers: { authorization: `Bearer ${apiKey}` } };
    expect([
      await statusOf('/readyz'),
      await statusOf('/healthz'),
      await statusOf('/api/v1/validate', validation),
    ]).toEqual([503, 200, 503]);
    await postgres.start();
    await eventually(() => statusOf('/readyz')).toBe(200);
  }
  await load.moreTokens();
  await load.stop();

  expect([node.child.exitCode, [...new Set(load.failures)]]).toEqual([null, ['database_unavailable']]);
  expect(await reasonsAgainst(node, load.tokens, apiKey)).toEqual([]);
});

test('workers share a port and their metrics, a dead one is replaced, and SIGTERM under load breaks no request', async () => {
  const {
    nodes: [node],
  } = await startNodes(1, { flags: ['--workers', '2'] });
  const lines = (message) =>
    node
      .logText()
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line))
      .filter(({ msg }) => msg === message);
  for (let sent = 0; sent < 6; sent++) await node.token({}, { agent: false });
  await eventually(() => new Set(lines('answered').map(({ pid }) => pid)).size).toBe(2);
  expect((await node.send('/metrics')).text).toContain(
    'trustmint_requests_total{operation="Issue",outcome="ok"} 6',
  );

  process.kill(lines('listening')[0].pid, 'SIGKILL');
  await eventually(() => lines('listening').length).toBe(3);
  const load = loadOn(node);
  await load.moreTokens();
  const failuresBefore = load.failures.length;
  expect(await node.stop()).toBe(0);
  await load.stop();
  expect(load.failures.slice(failuresBefore).filter((code) => code !== 'ECONNREFUSED')).toEqual([]);
});
