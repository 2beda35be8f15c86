import { setTimeout as pause } from 'node:timers/promises';
import { buildRequest, REALM } from '../support/requests.js';
import { verifiesWithXmlCrypto } from '../support/signing.js';
import { userName } from './subject.js';
import { drive } from './wrk.js';

export const SECONDS = Number(process.env.BENCH_SECONDS ?? 8);
export const RETURNING_USERS = 200;
const TOKENS = 5000;
const WARM_UP = 3;

export const range = (count, make) => Array.from({ length: count }, (_, index) => make(index));

const soap = (requests, expected = 'SignatureValue>') => ({
  path: '/trust/13/usernamemixed',
  headers: ['Content-Type: application/soap+xml; charset=utf-8'],
  bodies: requests.map(buildRequest),
  expected,
});

const returning = (request) =>
  range(RETURNING_USERS, (index) => ({ user: userName(index), appliesTo: REALM, ...request }));

async function warmed(server, load) {
  await drive(server.port, { ...load, seconds: WARM_UP });
  return { ...(await drive(server.port, { ...load, seconds: SECONDS })), memory: await server.memory() };
}

/** Every reply has a signature in it; of a sample, another library checks that it is a good one. */
function withRealTokens(result, { signingCertificate }) {
  const tokens = result.samples.map((reply) => /<(saml:)?Assertion .*<\/(saml:)?Assertion>/.exec(reply)[0]);
  if (!tokens.every((token) => verifiesWithXmlCrypto(token, signingCertificate)))
    throw new Error('A token does not verify.');
  return result;
}

export async function issue(server, request = {}) {
  const isEncrypted = request.appliesTo === 'urn:encrypted';
  const result = await warmed(
    server,
    soap(returning(request), isEncrypted ? '</EncryptedAssertion>' : undefined),
  );
  return isEncrypted ? result : withRealTokens(result, server);
}

export async function firstLogins(server, userCount) {
  const requests = range(userCount - RETURNING_USERS, (index) => ({
    user: userName(RETURNING_USERS + index),
  }));
  const result = await drive(server.port, { ...soap(requests), seconds: SECONDS });
  if (result.sent > requests.length) throw new Error('There were too few users, so some logged in twice.');
  return withRealTokens({ ...result, memory: await server.memory() }, server);
}

export async function collectTokens(server) {
  const tokens = [];
  while (tokens.length < TOKENS)
    tokens.push(...(await Promise.all(returning().map((request) => server.token(request)))));
  return tokens;
}

const validation = (server, bodies) => ({
  path: '/api/v1/validate',
  headers: ['Content-Type: application/xml', `Authorization: Bearer ${server.apiKey}`],
  bodies,
  expected: '"valid":true',
});

export const validate = (server, tokens) => warmed(server, validation(server, tokens));

/** The same guess is never made twice running, and the server's lockout is off, so each one costs a hash. */
function wrongPasswords(server, connections, seconds) {
  const guesses = range(5000, (index) => ({
    user: userName(RETURNING_USERS + (index % 499)),
    password: `guess ${index}`,
  }));
  return drive(server.port, { ...soap(guesses, 'wrong_credentials'), connections, seconds, mayBeBusy: true });
}

export async function duringFlood(server, measure) {
  const [result, flood] = await Promise.all([
    pause(1000).then(measure),
    wrongPasswords(server, 200, WARM_UP + SECONDS + 2),
  ]);
  await drained(server);
  return { ...result, flood };
}

export async function pastCapacity(server) {
  const result = await wrongPasswords(server, 600, Math.max(8, SECONDS));
  await drained(server);
  return result;
}

/** A wrong password is answered when the queue before it is empty. */
async function drained(server) {
  for (let tries = 0; tries < 100 && (await server.ask({ user: 'nobody' })).status === 503; tries++)
    await pause(200);
}

/** Resident memory in MB after each quarter of 200,000 requests, half of them Issue and half Validate. */
export async function memoryOverTime(server, tokens) {
  const [readings, counts] = [[], [0, 0]];
  for (let goal = 25_000; goal <= 100_000; goal += 25_000) {
    for (const [kind, load] of [soap(returning()), validation(server, tokens)].entries()) {
      while (counts[kind] < goal) counts[kind] += (await drive(server.port, { ...load, seconds: 2 })).good;
    }
    readings.push(await server.memory());
  }
  return readings;
}
