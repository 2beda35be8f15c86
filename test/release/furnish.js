// Has a release store some of everything, and notes what it said, for the current program to be held to.
import { randomBytes, scryptSync } from 'node:crypto';
import { mkdir, readFile } from 'node:fs/promises';
import { setTimeout as pause } from 'node:timers/promises';
import { stringify } from 'yaml';
import { readXml } from '../support/reply.js';
import { actAs, keyType, NS, PASSWORD, tokenType, usernameToken, wrapIn } from '../support/requests.js';
import { newIdentity } from '../support/signing.js';
import { copyFolder } from './homes.js';
import {
  cancel,
  exchange,
  FAMILIAR,
  openContext,
  PARTNER,
  partnerToken,
  PARTY,
  renew,
  signedWith,
} from './requests.js';
import { furnishedSettings, ISSUER, LOCKOUT_THRESHOLD } from './settings.js';

export const IMPORTED = JSON.parse(
  await readFile(new URL('../membership/dotnet-hashes.json', import.meta.url), 'utf8'),
);

const RULES = [
  { pass: 'givenname' },
  { rename: 'email', to: 'urn:example:claims/mail' },
  { map: 'role', values: { hr: 'people' } },
  { map: 'urn:example:claims/site', values: { LON: 'Europe' }, to: 'urn:example:claims/region' },
  { filter: 'role', keep: ['peo*', 'staff*'], drop: ['*-test'] },
  { add: 'urn:example:claims/tenant', value: 'acme', ifRole: 'staff' },
];

/** The arguments of a command; each `${value}` is one, whatever it holds. */
export const words = (texts, ...values) =>
  texts.flatMap((text, index) => [...text.split(/\s+/).filter(Boolean), ...values.slice(index, index + 1)]);

async function writeFiles(release, home, postgresUrl) {
  const sqlUser = { postgresUrl, hash: IMPORTED.membership.SHA1, salt: IMPORTED.salt };
  await home.write('trustmint.yaml', stringify(await furnishedSettings(release, home, sqlUser)));
  const salt = randomBytes(16);
  const secret = { salt: salt.toString('base64'), hash: scryptSync(PASSWORD, salt, 32).toString('base64') };
  await home.write('staff.json', JSON.stringify([{ id: '1', name: 'max', roles: ['staff'], ...secret }]));

  const identities = {};
  for (const name of ['login', 'tls', 'service', 'partner', 'signer']) {
    const { cert, key, base64 } = await newIdentity(name, { days: 365 });
    identities[name] = { cert, key, base64, file: await home.write(`${name}.pem`, cert + key) };
  }
  return identities;
}

async function addUsers(home, { login, tls }) {
  for (const args of [
    words`alice --role hr --role staff --role staff-test --claim email=alice@example.test
      --claim ${'givenname=Alïce <😀>\nII'} --claim urn:example:claims/site=LON`,
    words`dora --allow-digest --certificate ${login.file}`,
    words`tess --tls-certificate ${tls.file}`,
  ])
    await home.must(['user', 'add', '--password-stdin', ...args], { input: PASSWORD });

  const hashed = [
    ['ida', IMPORTED.identityV3],
    ['ivo', IMPORTED.identityV2],
  ].map(([name, hash]) => `${name},${hash},${name}@example.test,hr|staff`);
  const clear = ['svc', 'gone', 'off', 'locked', 'leaver', 'changer'].map(
    (name) => `${name},${PASSWORD},0,,,`,
  );
  const file = await home.write('identity.csv', ['UserName,PasswordHash,Email,Roles', ...hashed].join('\n'));
  await home.must(['user', 'import', file]);
  const membership = [
    'UserName,Password,PasswordFormat,PasswordSalt,Email,Roles',
    `mel,${IMPORTED.membership.SHA1},1,${IMPORTED.salt},,`,
    ...clear,
  ];
  await home.must(['user', 'import', await home.write('membership.csv', membership.join('\n'))]);
}

/** Gives each party's API key, and as `earlier` the first of hr's two. */
async function addParties(home, { service, partner }) {
  const rules = await home.write('rules.yaml', stringify(RULES));
  const apiKeys = {};
  const newKey = async (realm) => (await home.json(['rp', 'key', realm])).apiKey;
  for (const [realm, ...flags] of [
    [PARTY.hr],
    words`${PARTY.front} --service-account svc`,
    words`${PARTY.back} --allow-delegation ${PARTY.front}`,
    words`${PARTY.pairwise} --name-id pairwise --release role`,
    words`${PARTY.ruled} --format saml11 --backdate 2m --release name --release role --rules ${rules}
      --require-role hr --name-id email --name-id-format windows`,
    words`${PARTY.sealed} --encryption-cert ${service.file} --encrypt --cipher aes128-gcm`,
  ]) {
    await home.must(['rp', 'add', realm, '--lifetime', '12h', ...flags]);
    apiKeys[realm] = await newKey(realm);
  }
  const ours = await home.write('encryption.crt', await home.must(words`keys export --use encryption`));
  await home.must(words`rp add ${ISSUER} --lifetime 12h --encryption-cert ${ours} --encrypt`);
  await home.must(words`issuer add partner --issuer ${PARTNER} --cert ${partner.file} --claim email`);
  return { ...apiKeys, earlier: apiKeys[PARTY.hr], [PARTY.hr]: await newKey(PARTY.hr) };
}

/** Leaves a signing key in each state. Gives a token of the revoked and of the retiring one, and one for us. */
async function rotateKeys(home, sts, { signer }) {
  // The first key signs nothing, and so is retired as soon as it is replaced.
  await home.must(words`keys rotate --now`);
  const ofRevokedKey = await sts.token();
  await home.must(['keys', 'revoke', (await home.json(words`keys list`))[0].id]);
  const ofRetiringKey = await sts.token();
  await home.must(words`keys import ${signer.file} --now`);
  await home.must(words`keys rotate --after 30d`);
  const forUs = await sts.ask({ appliesTo: ISSUER });
  await home.must(words`keys rotate --now --use encryption`);
  await home.must(words`keys rotate-master`);
  // A replaced key gets its end a moment after the switch, and the next server to start stores that.
  const lacksEnd = ({ state, retiresAt }) => state === 'retiring' && !retiresAt;
  while ((await home.json(words`keys list`)).some(lacksEnd)) await pause(200);
  return { ofRevokedKey, ofRetiringKey, forUs: { token: forUs.token, key: forUs.textOf('BinarySecret') } };
}

/** Gives each token with its party and the release's verdict. */
async function issueTokens(home, sts, { apiKeys, identities, ofRevokedKey, ofRetiringKey }) {
  const forFront = await sts.token({ appliesTo: PARTY.front });
  const asService = (rst) => sts.token({ user: 'svc', appliesTo: PARTY.back, rst });
  const ofPartner = (appliesTo) => sts.token({ credential: partnerToken(identities.partner), appliesTo });
  const issued = {
    live: [await sts.token()],
    saml11: [await sts.token({ trust: '2005', rst: tokenType(NS.saml11) })],
    renewed: [(await renew(sts, await sts.token())).token],
    ruled: [await sts.token({ appliesTo: PARTY.ruled }), PARTY.ruled],
    forFront: [forFront, PARTY.front],
    actAs: [await asService(actAs(forFront)), PARTY.back],
    onBehalfOf: [await asService(wrapIn('OnBehalfOf', forFront)), PARTY.back],
    exchanged: [(await exchange(sts, forFront, apiKeys)).token, PARTY.back],
    pairwise: [await sts.token({ appliesTo: PARTY.pairwise }), PARTY.pairwise],
    ofModuleUser: [await sts.token({ user: 'staff\\max', appliesTo: PARTY.pairwise }), PARTY.pairwise],
    ofPartner: [await ofPartner(PARTY.front), PARTY.front],
    pairwiseOfPartner: [await ofPartner(PARTY.pairwise), PARTY.pairwise],
    ofLeaver: [await sts.token({ user: 'leaver' })],
    ofChanger: [await sts.token({ user: 'changer' })],
    ofRetiringKey: [ofRetiringKey],
    ofRevokedKey: [ofRevokedKey],
    revoked: [await sts.token()],
    cancelled: [await sts.token()],
    ofDisabledUser: [await sts.token({ user: 'off' })],
    ofRemovedUser: [await sts.token({ user: 'gone' })],
  };
  await home.must(words`token revoke ${idOf(issued.revoked[0])} --reason ${'lost laptop'}`);
  await cancel(sts, issued.cancelled[0]);
  await home.must(words`user disable off`);
  await home.must(words`user remove gone`);

  const tokens = {};
  for (const [name, [xml, realm = PARTY.hr]] of Object.entries(issued))
    tokens[name] = { xml, realm, verdict: await sts.validate(xml, apiKeys[realm]) };
  return tokens;
}

export const idOf = (token) => readXml(token).document.documentElement.getAttribute('ID');

async function leaveTraces(sts, { identities }) {
  await sts.token({ user: 'locked' }, FAMILIAR);
  for (let guess = 0; guess < LOCKOUT_THRESHOLD; guess++)
    await sts.ask({ user: 'locked', password: `guess ${guess}` });

  // With no Created, it is remembered for a day.
  const usedNonce = usernameToken(
    'alice',
    PASSWORD,
    `<o:Nonce>${randomBytes(16).toString('base64')}</o:Nonce>`,
  );
  await sts.token({ credential: usedNonce });

  const contexts = { partner: await openContext(sts, { credential: partnerToken(identities.partner) }) };
  for (const user of ['alice', 'leaver', 'changer']) contexts[user] = await openContext(sts, { user });
  const usedSignature = signedWith(contexts.alice);
  await sts.post(usedSignature);

  const encrypted = await sts.token({ appliesTo: PARTY.sealed, rst: keyType('SymmetricKey') });
  return { usedNonce, usedSignature, contexts, encrypted };
}

/** What the commands that only look have printed. */
async function viewsOf(home) {
  const views = [];
  for (const args of [
    words`user list`,
    ...['alice', 'dora', 'tess', 'ida', 'locked', 'staff\\max'].map((name) => ['user', 'show', name]),
    words`rp list`,
    words`rp show ${PARTY.ruled}`,
    words`issuer list`,
    words`issuer show partner`,
    words`keys list`,
    words`keys list --use encryption`,
    words`token list --all --limit 1000`,
    words`token list --user alice --rp ${PARTY.back}`,
    words`audit --limit 1000 --until ${new Date().toISOString()}`,
  ])
    views.push({ args, output: await home.json(args) });
  return views;
}

async function whileServing(home, signal, work) {
  const sts = await home.serve();
  return work(sts).finally(() => sts.stop(signal));
}

/** Gives plain data: where the home, its backup and its killed copy are, and what the tests must find again. */
export async function furnish(release, home, postgresUrl) {
  const { folder, environment } = home;
  await mkdir(folder, { recursive: true });
  const stored = { folder, databaseUrl: environment.TRUSTMINT_DATABASE_URL, backup: `${folder}.backup` };
  stored.identities = await writeFiles(release, home, postgresUrl);

  await whileServing(home, 'SIGTERM', async (sts) => {
    stored.authority = String(sts.ca);
    await addUsers(home, stored.identities);
    stored.apiKeys = await addParties(home, stored.identities);
    Object.assign(stored, await rotateKeys(home, sts, stored.identities));
  });

  await whileServing(home, stored.databaseUrl ? 'SIGTERM' : 'SIGKILL', async (sts) => {
    stored.tokens = await issueTokens(home, sts, stored);
    Object.assign(stored, await leaveTraces(sts, stored));
    stored.views = await viewsOf(home);
    await home.must(['backup', stored.backup]);
    // No command flushes after this one, so a killed server has it in its log alone.
    stored.lastToken = await sts.token();
  });

  if (!stored.databaseUrl) {
    stored.killed = `${folder}-killed`;
    await copyFolder(folder, stored.killed);
    await (await home.serve()).stop();
  }
  return stored;
}
