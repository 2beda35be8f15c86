// FUZZ_CASES and FUZZ_SEED make a long run of it; see docs/security.md.
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { hashSync } from '@node-rs/argon2';
import bcrypt from 'bcrypt';
import { beforeAll, expect, test } from 'vitest';
import { fromMembership, fromSelfDescribing } from '../../src/membership/hashes/foreign-hash.js';
import { readStoredHash } from '../../src/membership/hashes/stored-hash.js';
import { userOfRow } from '../../src/membership/import/rows.js';
import { readTable } from '../../src/membership/import/table.js';
import { digestRequest } from '../support/digest.js';
import { addPartyWithCertificate } from '../support/federation.js';
import { mtom } from '../support/mtom.js';
import {
  actAs,
  buildRequest,
  CLAIM,
  computedKey,
  dates,
  entropy,
  HOUR,
  keyType,
  NS,
  PASSWORD,
  REALM,
  tokenType,
  usernameToken,
  wrapIn,
} from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { certificateToken, newIdentity, signMessage } from '../support/signing.js';
import { mutate, randomFrom } from './mutate.js';

const CASES = Number(process.env.FUZZ_CASES ?? 4000);
const SEED = Number(process.env.FUZZ_SEED ?? 1);
const PATIENCE = { timeout: 90_000 + CASES * 10 };

// A lock would end most cases before they reach anything of interest.
const sts = serverForFile({ settings: { lockout: { threshold: 1e9, addressThreshold: 1e9 } } });
let holder, service;

beforeAll(async () => {
  holder = await newIdentity();
  await sts.must(['user', 'passwd', 'alice', '--password-stdin', '--allow-digest'], { input: PASSWORD });
  await sts.must(['user', 'set', 'alice', '--certificate', await sts.write('alice.crt', holder.cert)]);
  await sts.must(['rp', 'set', REALM, '--service-account', 'alice']);
  service = await addPartyWithCertificate(sts, 'urn:service', '--allow-delegation', REALM);
  await sts.addParty(
    sts.banner.issuer,
    '--encryption-cert',
    await sts.write('own.crt', await sts.must(['keys', 'export', '--use', 'encryption'])),
    '--encrypt',
  );
});

/** Runs `check` on mutations of the seeds, which are made anew now and then so that they stay fresh. Counts what it returns. */
async function fuzz(share, makeSeeds, check) {
  const [random, counts] = [randomFrom(SEED), {}];
  for (let left = Math.ceil(CASES * share); left > 0; left -= 2000) {
    const seeds = await makeSeeds();
    const cases = Array.from({ length: Math.min(left, 2000) }, () => random.pick(seeds)).map((seed) => ({
      seed,
      input: mutate(seed.body, random),
    }));
    const worker = async () => {
      for (let each; (each = cases.pop());) {
        const outcome = await check(each.input, each.seed).catch((error) => {
          throw new Error(`${error.message}\nInput in base64: ${each.input.toString('base64')}`, {
            cause: error,
          });
        });
        counts[outcome] = (counts[outcome] ?? 0) + 1;
      }
    };
    await Promise.all(Array.from({ length: 32 }, worker));
  }
  if (process.env.FUZZ_CASES) console.log(counts);
  return counts;
}

async function validRequests() {
  const [token, context, forUs] = [
    await sts.token(),
    await sts.ask({ action: `${NS.trust[13]}/RST/SCT` }),
    await sts.ask({ appliesTo: sts.banner.issuer }),
  ];
  const to = `${sts.url}/trust`;
  const signedWith = (reply) =>
    signMessage(
      buildRequest({ credential: reply.token }),
      Buffer.from(reply.textOf('BinarySecret'), 'base64'),
      { ids: ['_0'] },
    );
  const claims = `<t:Claims Dialect="${NS.identity}"><ClaimType Uri="${CLAIM.email}" Optional="false"><Value/></ClaimType></t:Claims>`;
  const parameters =
    wrapIn('SecondaryParameters', `${keyType('SymmetricKey')}<t:KeySize>256</t:KeySize>${claims}`) +
    entropy(randomBytes(32)) +
    computedKey();
  const include =
    '<t:Entropy><t:BinarySecret><Include xmlns="http://www.w3.org/2004/08/xop/include" href="cid:a"/></t:BinarySecret></t:Entropy>';
  const envelopes = [
    buildRequest({ context: 'c', rst: wrapIn('Lifetime', dates(Date.now(), Date.now() + HOUR)) }),
    buildRequest({
      soap: '1.1',
      trust: '2005',
      addressing: '2004',
      rst: tokenType(NS.saml11),
      credential: usernameToken('alice', PASSWORD, dates(Date.now())),
    }),
    buildRequest({ appliesTo: service.realm, rst: parameters }),
    buildRequest(digestRequest('alice', PASSWORD)),
    signMessage(
      buildRequest({
        to,
        credential: certificateToken(holder),
        rst: wrapIn('UseKey', certificateToken(holder)),
      }),
      holder.key,
    ),
    signedWith(context),
    signedWith(forUs),
    buildRequest({ appliesTo: service.realm, rst: actAs(token) }),
    buildRequest({ operation: 'Renew', rst: wrapIn('RenewTarget', token) }),
    buildRequest({
      operation: 'Validate',
      user: REALM,
      password: sts.apiKey,
      rst: tokenType(NS.saml2) + wrapIn('ValidateTarget', token),
    }),
  ];
  return [
    ...envelopes.map((body) => ({ body, contentType: 'application/soap+xml' })),
    mtom(buildRequest({ appliesTo: service.realm, rst: include }), { a: randomBytes(32) }),
  ];
}

const expectNoSecretIn = (text) =>
  expect([PASSWORD, sts.apiKey].filter((secret) => text.includes(secret))).toEqual([]);

test(
  'a mutated request gets a reply or a fault: never an internal error, a secret, or a token for somebody else',
  PATIENCE,
  async () => {
    const counts = await fuzz(0.45, validRequests, async (input, { contentType }) => {
      const reply = await sts.post(input, {
        headers: { 'content-type': contentType },
        signal: AbortSignal.timeout(30_000),
      });
      if (reply.outcome === 'internal_error') throw new Error(sts.logOf(reply).detail);
      expect([
        reply.first('Envelope') !== undefined,
        reply.textOf('NameID') ?? reply.textOf('NameIdentifier') ?? 'alice',
      ]).toEqual([true, 'alice']);
      expectNoSecretIn(reply.text);
      return reply.outcome;
    });
    expectNoSecretIn(sts.logText());
    expect(Object.keys(counts)).toEqual(
      expect.arrayContaining([
        'ok',
        'malformed_xml',
        'bad_message_signature',
        'token_rejected',
        'bad_mtom',
        'bad_proof_key',
      ]),
    );
  },
);

test('a mutated token is invalid, or says exactly what the real one says', PATIENCE, async () => {
  const validTokens = () =>
    Promise.all(
      [NS.saml2, NS.saml11].flatMap((format) =>
        ['Bearer', 'SymmetricKey'].map(async (type) => {
          const body = await sts.token({ appliesTo: service.realm, rst: tokenType(format) + keyType(type) });
          return { body, verdict: await sts.validate(body, service.apiKey) };
        }),
      ),
    );
  const counts = await fuzz(0.3, validTokens, async (input, { verdict }) => {
    const reply = await sts.send('/api/v1/validate', {
      body: input,
      headers: { authorization: `Bearer ${service.apiKey}` },
      signal: AbortSignal.timeout(30_000),
    });
    const answer = reply.json();
    if (answer.valid) expect(answer).toEqual(verdict);
    else
      expect(answer.reason ?? answer.code).toMatch(
        /^(malformed|bad_signature|untrusted_key|invalid_request)$/,
      );
    return answer.reason ?? answer.code ?? 'valid';
  });
  expect(Object.keys(counts)).toEqual(
    expect.arrayContaining(['valid', 'malformed', 'bad_signature', 'untrusted_key']),
  );
});

const dotnet = JSON.parse(readFileSync(new URL('../membership/dotnet-hashes.json', import.meta.url), 'utf8'));
const HASHES = [
  hashSync(PASSWORD, { memoryCost: 8, timeCost: 1 }),
  bcrypt.hashSync(PASSWORD, 4),
  dotnet.identityV2,
  fromSelfDescribing(dotnet.identityV2),
  fromMembership(dotnet.membership.SHA1, dotnet.salt),
];
// Version 3 with one round, so that thousands of checks stay quick.
const quickV3 = Buffer.from(dotnet.identityV3, 'base64').fill(0, 5, 8).toString('base64');

async function refusedClearly(read) {
  try {
    return await read();
  } catch (error) {
    if (error.name !== 'OperatorError') throw error;
    expectNoSecretIn(error.message);
    return 'refused';
  }
}

test('a mutated CSV file is read, or refused with a message that holds no password', PATIENCE, async () => {
  const rows = [
    'UserName,Password,PasswordFormat,PasswordSalt,Email,IsApproved,Roles',
    `zoë,${dotnet.membership.SHA1},1,${dotnet.salt},z@example.com,True,"a;b"`,
    `clear,"${PASSWORD}",0,NULL,NULL,1,`,
    `core,${quickV3},,,,0,c`,
  ].join('\r\n');
  const files = [
    rows,
    `\uFEFFTitle\n\n${rows.replaceAll(',', '\t')}`,
    Buffer.from(`\uFEFF${rows}`, 'utf16le'),
  ];
  const read = (file) =>
    readTable(file).rows.map((row) => userOfRow(row, { roleSeparator: ';', now: new Date() })) && 'read';
  const counts = await fuzz(
    0.15,
    () => files.map((body) => ({ body })),
    (input) => refusedClearly(() => read(input)),
  );
  expect(Object.keys(counts).sort()).toEqual(['read', 'refused']);
});

test('a mutated stored hash is refused, or takes no wrong password', PATIENCE, async () => {
  const check = async (input) => {
    const hash = readStoredHash(fromSelfDescribing(input.toString()));
    expect(await hash.verify('wrong')).toBe(false);
    return 'checked';
  };
  const counts = await fuzz(
    0.1,
    () => [...HASHES, quickV3].map((body) => ({ body })),
    (input) => refusedClearly(() => check(input)),
  );
  expect(Object.keys(counts).sort()).toEqual(['checked', 'refused']);
});
