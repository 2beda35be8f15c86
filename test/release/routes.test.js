// The release and the current program each serve a copy of one home, and get the same requests.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, inject, test } from 'vitest';
import { send } from '../support/http.js';
import { childElements, readXml } from '../support/reply.js';
import { actAs, buildRequest, DAY, keyType, NS, PASSWORD, tokenType, wrapIn } from '../support/requests.js';
import { CURRENT } from './build.js';
import { copyOf, currentHome, releasedHome } from './homes.js';
import { certificateRequest, partnerToken, PARTY } from './requests.js';
import { METRICS_TOKEN, PUBLIC_URL } from './settings.js';

const ROOTS = ['/trust', '/adfs/services/trust'];
const METADATA = '/FederationMetadata/2007-06/FederationMetadata.xml';
const bearer = (token) => ({ authorization: `Bearer ${token}` });
const headOf = ({ status, headers }) => ({ status, type: headers['content-type'] });

/** The path to each element, by namespace and name. */
const pathsUnder = (node, above = '') =>
  childElements(node).flatMap((child) => {
    const path = `${above}/{${child.namespaceURI}}${child.localName}`;
    return [path, ...pathsUnder(child, path)];
  });

const WITHDRAWN = [
  // Java refuses a bare X509Data in an EncryptedKey.
  /}EncryptedKey\/{[^}]+}KeyInfo\/{[^}]+}X509Data/,
  // AD FS's schemas name their types, which says the same of a message.
  /}schema\/{[^}]+}element\/{[^}]+}complexType/,
];

/** What a client that was generated from the WSDL depends on. */
function contractOf(text) {
  const { all } = readXml(text);
  const nameOf = (node) => node.getAttribute('name');
  const attributesOf = (node) =>
    [node, ...Array.from(node.getElementsByTagName('*'))]
      .flatMap((each) => Array.from(each.attributes))
      .filter(({ name }) => !name.startsWith('xmlns'))
      .map(({ localName, value }) => `${localName}=${value}`)
      .sort();
  const members = [...all('port'), ...all('operation').filter(nameOf)];
  return members.map(
    (node) => `${nameOf(node.parentNode)} ${node.localName} ${attributesOf(node).join(' ')}`,
  );
}

/** Every fact in an OpenAPI document as a line, without the prose and with lists as sets. */
function factsOf(value, path = '') {
  if (value === null || typeof value !== 'object') return [`${path} = ${value}`];
  return Object.entries(value)
    .filter(([name, member]) => !(/^(description|summary|title)$/.test(name) && typeof member === 'string'))
    .flatMap(([name, member]) => factsOf(member, Array.isArray(value) ? `${path}[]` : `${path}.${name}`));
}

const missingFrom = (now, before) => before.filter((each) => !now.includes(each));

describe.each(inject('releases'))('the routes of $version', (release) => {
  const stored = release.stored.postgres;
  const { tokens, apiKeys, identities } = stored;
  let released, current;

  beforeAll(async () => {
    released = await releasedHome(release, ...(await copyOf(stored))).serve();
    current = await (await currentHome(...(await copyOf(stored)))).serve();
  });
  afterAll(() => Promise.all([released?.stop(), current?.stop()]));

  const fromBoth = (ask) => Promise.all([ask(released), ask(current)]);
  const textsAt = (path, options) => fromBoth(async (sts) => (await sts.send(path, options)).text);

  async function endpoints() {
    const { all } = readXml((await released.send('/trust?wsdl')).text);
    const paths = all('address').map((node) =>
      node.getAttribute('location').replace(`${PUBLIC_URL}/trust`, ''),
    );
    expect(paths).toContain('/13/usernamemixed');
    return ROOTS.flatMap((root) => ['', ...paths].map((path) => root + path));
  }

  /** Gives the release's outcome. The current reply may have more elements than that one, but lacks none. */
  async function expectSameReply(name, ask) {
    const [before, now] = await fromBoth(ask);
    const gistOf = (reply) => ({
      ...headOf(reply),
      outcome: reply.outcome,
      action: reply.textOf('Action'),
      fault: reply.fault && [reply.fault.namespace, reply.fault.local],
      challenge: reply.headers['www-authenticate'],
    });
    expect.soft(gistOf(now), name).toEqual(gistOf(before));
    const promised = pathsUnder(before.document).filter(
      (path) => !WITHDRAWN.some((pattern) => pattern.test(path)),
    );
    expect.soft(missingFrom(pathsUnder(now.document), promised), name).toEqual([]);
    return before.outcome;
  }

  test('answer GET with the same status and content type', async () => {
    const page = (await released.send('/')).text;
    const linked = page.match(/(?<=["/])(assets|certificates)\/[\w.-]+/g).map((path) => `/${path}`);
    const paths = ['/', '/healthz', '/readyz', '/metrics', '/api/v1/openapi.json', METADATA, ...linked];
    paths.push(...(await endpoints()), ...ROOTS.flatMap((root) => [`${root}/mex`, `${root}?wsdl=soap11`]));
    for (const path of paths) {
      const [before, now] = await fromBoth((sts) => sts.send(path, { headers: bearer(METRICS_TOKEN) }));
      expect(before.status, path).toBe(200);
      expect.soft(headOf(now), path).toEqual(headOf(before));
    }
  });

  test('answer probes over plain HTTP', async () => {
    for (const path of ['/healthz', '/readyz']) {
      const [before, now] = await fromBoth(({ url }) => send(url.replace('https', 'http') + path));
      expect([headOf(now), now.json()]).toMatchObject([headOf(before), before.json()]);
    }
  });

  test('issue a token at each endpoint', async () => {
    const basic = `Basic ${Buffer.from(`alice:${PASSWORD}`).toString('base64')}`;
    for (const path of await endpoints()) {
      const request = { trust: path.includes('/2005/') ? '2005' : '13', to: PUBLIC_URL + path };
      const headers = path.includes('basictransport') ? { authorization: basic } : {};
      if (headers.authorization) request.credential = null;
      if (path.includes('issuedtoken')) request.credential = partnerToken(identities.partner);
      const body = path.includes('certificate')
        ? certificateRequest(identities.login, request)
        : buildRequest(request);
      expect(await expectSameReply(path, (sts) => sts.post(body, { path, headers })), path).toBe('ok');
    }
  });

  test('answer each operation in each dialect', async () => {
    const target = (name) => wrapIn(`${name}Target`, tokens.live.xml);
    for (const trust of ['13', '2005']) {
      const operations = [
        { rst: tokenType(NS.saml11) },
        { appliesTo: PARTY.sealed, rst: keyType('SymmetricKey', trust) },
        { action: `${NS.trust[trust]}/RST/SCT`, appliesTo: null },
        { operation: 'Renew', appliesTo: null, rst: target('Renew') },
        { operation: 'Validate', user: PARTY.hr, password: apiKeys[PARTY.hr], rst: target('Validate') },
        { operation: 'Cancel', appliesTo: null, rst: wrapIn('CancelTarget', tokens.renewed.xml) },
      ];
      for (const dialect of [{}, { soap: '1.1', addressing: '2004' }]) {
        for (const [index, operation] of operations.entries()) {
          const name = `operation ${index + 1} in ${JSON.stringify({ trust, ...dialect })}`;
          const ask = (sts) => sts.ask({ trust, ...dialect, ...operation });
          expect(await expectSameReply(name, ask), name).toBe('ok');
        }
      }
    }
  });

  test('answer MEX by POST', async () => {
    const action = 'http://schemas.xmlsoap.org/ws/2004/09/transfer/Get';
    for (const path of ROOTS.map((root) => `${root}/mex`)) {
      const ask = (sts) => sts.ask({ action, body: '', credential: null, stamp: null }, { path });
      expect(await expectSameReply(path, ask)).toBe('ok');
    }
  });

  test('answer the validation API, and refuse there', async () => {
    const headers = bearer(apiKeys[PARTY.hr]);
    const json = { ...headers, 'content-type': 'application/json' };
    const statuses = [];
    for (const request of [
      { headers, body: tokens.live.xml },
      { headers, body: Buffer.from(tokens.live.xml).toString('base64') },
      { headers: json, body: JSON.stringify({ token: tokens.live.xml }) },
      { headers, body: tokens.forFront.xml },
      { headers, body: tokens.live.xml.replace('>alice<', '>dora<') },
      { headers, body: '<a/>' },
      { headers: bearer('wrong'), body: tokens.live.xml },
      { headers },
    ]) {
      const [before, now] = await fromBoth((sts) => sts.send('/api/v1/validate', request));
      const gistOf = (reply) => {
        const { valid, reason, code, subject } = reply.json();
        return { ...headOf(reply), valid, reason, code, subject };
      };
      expect.soft(gistOf(now)).toEqual(gistOf(before));
      expect.soft(missingFrom(Object.keys(now.json()), Object.keys(before.json()))).toEqual([]);
      statuses.push(before.status);
    }
    expect(statuses).toEqual([200, 200, 200, 200, 200, 200, 401, 405]);
  });

  test.each([
    ['unknown_endpoint', (sts) => sts.ask({}, { path: '/trust/13/nothing' })],
    ['malformed_xml', (sts) => sts.post('<a>')],
    ['doctype', (sts) => sts.post('<!DOCTYPE a><a/>')],
    ['not_soap', (sts) => sts.post('<a/>')],
    ['not_ws_trust', (sts) => sts.ask({ body: '<a/>' })],
    ['action_mismatch', (sts) => sts.ask({ action: `${NS.trust[13]}/RST/Cancel` })],
    ['message_expired', (sts) => sts.ask({ now: new Date(Date.now() - DAY) })],
    ['basic_required', (sts) => sts.ask({ credential: null }, { path: '/trust/13/usernamebasictransport' })],
    ['locked_out', (sts) => sts.ask({ user: 'locked' })],
    ['replayed', (sts) => sts.ask({ credential: stored.usedNonce })],
    ['bad_message_signature', (sts) => sts.ask({ credential: stored.contexts.alice.token })],
    ['missing_applies_to', (sts) => sts.ask({ appliesTo: null })],
    ['unknown_relying_party', (sts) => sts.ask({ appliesTo: 'urn:example:nobody' })],
    ['delegation_denied', (sts) => sts.ask({ appliesTo: PARTY.back, rst: actAs(tokens.live.xml) })],
  ])('refuse with %s as they did', async (code, ask) => {
    expect(await expectSameReply(code, ask)).toBe(code);
  });

  test('keep every refusal code with its fault, and every reason for an invalid token', async () => {
    // The suite holds this page to the catalogue from which the server answers.
    const [before, now] = await Promise.all(
      [release.folder, CURRENT].map(async (folder) => {
        const page = await readFile(join(folder, 'docs/troubleshooting.md'), 'utf8');
        const rows = page.matchAll(/^\| `([a-z_0-9]+)` \|(?: `FaultException`, `(\S+)`)?/gm);
        return Array.from(rows, ([, code, fault]) => (fault ? `${code} ${fault}` : code));
      }),
    );
    expect(before).toEqual(
      expect.arrayContaining(['plain_http wsse:InvalidSecurity', 'overloaded', 'revoked']),
    );
    expect(missingFrom(now, before)).toEqual([]);
  });

  test.each(ROOTS.flatMap((root) => [`${root}?wsdl`, `${root}?wsdl=soap11`]))(
    'keep the ports and operations of %s',
    async (path) => {
      const [before, now] = (await textsAt(path)).map(contractOf);
      expect(before.join('\n')).toMatch(/ operation .*Issue[^]*| port .*usernamemixed/);
      expect(missingFrom(now, before)).toEqual([]);
    },
  );

  test('keep the name, addresses, claim types and certificates in the federation metadata', async () => {
    const [before, now] = (await textsAt(METADATA)).map((text) => {
      const { document, all } = readXml(text);
      return [
        document.documentElement.getAttribute('entityID'),
        ...all('ClaimType').map((node) => node.getAttribute('Uri')),
        ...[...all('Address'), ...all('X509Certificate')].map((node) => node.textContent),
      ];
    });
    expect(before).toContain(identities.signer.base64);
    expect(missingFrom(now, before)).toEqual([]);
  });

  test('keep the paths and schemas of the OpenAPI document', async () => {
    const [before, now] = (await textsAt('/api/v1/openapi.json')).map((text) => {
      const { paths, components } = JSON.parse(text);
      return factsOf({ paths, components });
    });
    expect(before.join('\n')).toContain('.paths./api/v1/validate.post.responses.200');
    expect(missingFrom(now, before)).toEqual([]);
  });

  test('keep the names, types and labels of the metrics', async () => {
    await fromBoth((sts) => sts.token());
    const [before, now] = (await textsAt('/metrics', { headers: bearer(METRICS_TOKEN) })).map((text) => [
      ...text.match(/^# TYPE .*/gm),
      ...text.match(/^trustmint_\w+\{.*\}/gm).flatMap((sample) => {
        const [name, labels] = sample.split(/[{}]/);
        return labels.split(',').map((label) => `${name} ${label}`);
      }),
    ]);
    expect(before).toContain('trustmint_requests_total outcome="ok"');
    expect(missingFrom(now, before)).toEqual([]);
  });
});
