import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { POSTGRES_URL } from '../support/home.js';
import { serve, serverForFile } from '../support/server.js';
import { newIdentity } from '../support/signing.js';
import { createWorld, isAlive, THINGS } from './things.js';

const CLIENTS = 4;
// Clients go on with an old password or API key, which must not be what keeps them out.
const sts = serverForFile({ settings: { lockout: { threshold: 1_000_000, addressThreshold: 1_000_000 } } });
let nodes, identity;

beforeAll(async () => {
  identity = await newIdentity();
  await sts.addParty(sts.banner.issuer);
  nodes = POSTGRES_URL ? [sts, await serve(sts)] : [sts];
});
afterAll(() => nodes[1]?.stop());

const ALL = Object.keys(THINGS);
const matching = (pattern) => ALL.filter((name) => pattern.test(name));
const without = (names, others) => names.filter((name) => !others.includes(name));
const OF_USER = without(ALL, matching(/partner|API key/));
const FRESH_LOGINS = matching(/by (password|certificate)/);
const FROM_TOKEN = matching(/^(renewed|exchanged|ActAs|OnBehalfOf)/);
const idOf = (reply) => reply.textOf('KeyIdentifier');

/**
 * `ends` is what nobody may hold afterwards, however the request was timed. Of `endsEarlier`, a client can rightly
 * get a new one. All else must live on. `undo` must bring nothing back.
 */
const ENDINGS = {
  'user disable': {
    command: ({ user }) => ['user', 'disable', user],
    ends: OF_USER,
    undo: ({ user }) => sts.must(['user', 'enable', user]),
  },
  'user remove': { command: ({ user }) => ['user', 'remove', user], ends: OF_USER },
  'token revoke --user': {
    command: ({ user }) => ['token', 'revoke', '--user', user],
    ends: without(OF_USER, FRESH_LOGINS),
    endsEarlier: FRESH_LOGINS,
  },
  'user passwd': {
    command: ({ user }) => ['user', 'passwd', user, '--password-stdin'],
    ends: ['context by password', 'context by a context'],
    endsEarlier: ['context by certificate', 'context by a token'],
  },
  'user set --certificate': {
    command: ({ user }) => ['user', 'set', user, '--certificate', 'none'],
    ends: ['context by certificate', 'context by a context'],
    endsEarlier: ['context by password', 'context by a token'],
  },
  'user disable, of the actor': {
    command: ({ actor }) => ['user', 'disable', actor],
    ends: matching(/ActAs|OnBehalfOf/),
    undo: ({ actor }) => sts.must(['user', 'enable', actor]),
  },
  'token revoke --user, of the actor': {
    command: ({ actor }) => ['token', 'revoke', '--user', actor],
    ends: ['renewed ActAs token', 'exchanged ActAs token'],
    endsEarlier: ['ActAs token', 'OnBehalfOf token'],
  },
  'token revoke': { command: ({ token }) => ['token', 'revoke', idOf(token)], ends: FROM_TOKEN },
  'token revoke, of a token that logs in': {
    command: ({ loginToken }) => ['token', 'revoke', idOf(loginToken)],
    ends: matching(/by a token/),
  },
  "token revoke --user, of a partner's user in another case": {
    command: ({ partner }) => ['token', 'revoke', '--user', `${partner}\\pAT`],
    ends: ["partner's exchanged token", "partner's context by a context"],
    endsEarlier: ["partner's token", "partner's context"],
  },
  'issuer remove': {
    command: ({ partner }) => ['issuer', 'remove', partner],
    ends: matching(/partner/),
    undo: ({ addPartner }) => addPartner(),
  },
  'issuer set': {
    command: ({ partner }) => ['issuer', 'set', partner, '--claim', 'email'],
    ends: ["partner's context by a context"],
    endsEarlier: ["partner's context"],
  },
  'rp remove': {
    command: ({ back }) => ['rp', 'remove', back],
    ends: matching(/ActAs|OnBehalfOf/),
    undo: ({ addBack }) => addBack(),
  },
  'rp remove, of the service that delegates': {
    command: ({ front }) => ['rp', 'remove', front],
    ends: [...without(matching(/token/), ['context by a token']), 'context by an API key'],
    undo: ({ addFront }) => addFront(),
  },
  'rp key --replace': {
    command: ({ front }) => ['rp', 'key', front, '--replace'],
    ends: ['context by an API key'],
    afterwards: ({ apiKeys, front }, printed) => (apiKeys[front] = printed.trim()),
  },
  'rp key --retire-old': {
    async command({ apiKeys, front }) {
      apiKeys[front] = (await sts.must(['rp', 'key', front])).trim();
      return ['rp', 'key', front, '--retire-old'];
    },
    ends: ['context by an API key'],
  },
  'keys rotate-master': {
    command: () => ['keys', 'rotate-master'],
    ends: matching(/by a context/),
    endsEarlier: without(matching(/^(partner's )?context/), matching(/by a context/)),
  },
  'keys revoke': {
    async command() {
      const [{ id }] = await sts.json(['keys', 'list']);
      // With a successor in use, what the clients get is not signed by the revoked key, and must end all the same.
      await sts.must(['keys', 'rotate', '--now']);
      return ['keys', 'revoke', id];
    },
    ends: matching(/exchanged|^ActAs|OnBehalfOf|by a token/),
    endsEarlier: matching(/^token (by password|by certificate|through)|renewed|partner's token/),
  },
};

/** Each client has one before the command starts, and asks again and again until it has returned. */
async function raceAgainst(command, world, names) {
  const got = [];
  let isDone = false;
  const ask = async (name, client) => {
    const reply = await THINGS[name](nodes[client % nodes.length], world);
    if (reply.token) got.push([name, reply]);
  };
  const clients = names.flatMap((name) =>
    Array.from({ length: CLIENTS }, (_, client) => () => ask(name, client)),
  );
  await Promise.all(clients.map((askOnce) => askOnce()));
  expect(got).toHaveLength(clients.length);
  const [printed] = await Promise.all([
    sts.must(command, { input: 'another password' }).finally(() => (isDone = true)),
    ...clients.map(async (askOnce) => {
      while (!isDone) await askOnce();
    }),
  ]);
  // The last are those that met the command.
  return { printed, raced: got.slice(clients.length).slice(-3 * clients.length) };
}

async function namesOfLiving(world, things) {
  const alive = await Promise.all(
    things.map(([name, reply], index) => isAlive(nodes[index % nodes.length], world, name, reply)),
  );
  return [...new Set(things.filter((_, index) => alive[index]).map(([name]) => name))];
}

test.each(Object.entries(ENDINGS).map(([name, ending], number) => [name, ending, number]))(
  '%s ends all that it should, whatever is under way, and nothing else',
  async (_, { command, ends, endsEarlier = [], afterwards, undo }, number) => {
    const world = await createWorld(sts, number, identity);
    // The next test's user gets the certificate.
    onTestFinished(() => sts.run(['user', 'set', world.user, '--certificate', 'none']));
    const earlier = await Promise.all(ALL.map(async (name) => [name, await THINGS[name](sts, world)]));
    expect(await namesOfLiving(world, earlier)).toEqual(ALL);

    const { printed, raced } = await raceAgainst(await command(world), world, ends);
    afterwards?.(world, printed);
    const survivors = without(ALL, [...ends, ...endsEarlier]);
    expect([await namesOfLiving(world, raced), await namesOfLiving(world, earlier)]).toEqual([[], survivors]);
    if (!undo) return;
    await undo(world);
    expect([await namesOfLiving(world, raced), await namesOfLiving(world, earlier)]).toEqual([[], survivors]);
  },
);
