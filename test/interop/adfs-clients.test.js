// Clients that were written against AD FS alone, and gSOAP.
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { beforeAll, expect, inject, test } from 'vitest';
import { execute, mustExecute } from '../support/process.js';
import { readReply, readXml } from '../support/reply.js';
import { buildRst, HOUR, NS, PASSWORD, REALM, usernameToken } from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { runPython } from './python.js';
import { xmlsecVerifies } from './verifiers.js';
import { wcfForFile } from './wcf.js';

const sts = serverForFile();
const wcf = wcfForFile();
const ROOTS = ['/trust', '/adfs/services/trust'];
const [SHAREPOINT, GSOAP] = ['urn:sharepoint:portal', 'urn:example:gsoap'];
const apiKeys = {};

beforeAll(async () => {
  apiKeys[SHAREPOINT] = await sts.addParty(SHAREPOINT, '--format', 'saml11');
  apiKeys[GSOAP] = await sts.addParty(GSOAP, '--signature-prefix', 'none');
  await sts.addUser('digest', PASSWORD, '--allow-digest');
  await sts.addUser('sterling', 'pass £ word é');
});

const authority = () => join(sts.folder, 'keys', 'tls-ca.crt');

async function runScript(program, script, job) {
  const input = JSON.stringify({ ca: authority(), user: 'alice', password: PASSWORD, realm: REALM, ...job });
  const env = { NODE_EXTRA_CA_CERTS: authority(), http_proxy: '', https_proxy: '', no_proxy: '*' };
  return JSON.parse(
    await mustExecute(program, [fileURLToPath(new URL(script, import.meta.url))], { input, env }),
  );
}

const FROM_MEX = {
  'adal-node': (job) => runScript(process.execPath, 'node/from-mex.cjs', job),
  'ADAL for Python': (job) => runPython(sts, 'adal_from_mex.py', job),
  'MSAL for Python': (job) => runPython(sts, 'from_mex.py', job),
};

test.each(Object.keys(FROM_MEX).flatMap((client) => ROOTS.map((root) => [client, root])))(
  '%s finds the endpoint from %s/mex, and passes on a token of either format whole',
  async (client, root) => {
    for (const [realm, type] of [
      [REALM, NS.saml2],
      [SHAREPOINT, NS.saml11],
    ]) {
      const result = await FROM_MEX[client]({ mex: `${sts.url}${root}/mex`, realm });
      expect(result).toMatchObject({ address: `${sts.url}${root}/13/usernamemixed`, type });
      expect((await sts.validate(result.token, apiKeys[realm])).subject).toBe('alice');
    }
  },
);

test.each(Object.keys(FROM_MEX))('%s logs in with a pound sign in the password', async (client) => {
  const { token } = await FROM_MEX[client]({
    mex: `${sts.url}/trust/mex`,
    realm: REALM,
    user: 'sterling',
    password: 'pass £ word é',
  });
  expect((await sts.validate(token)).subject).toBe('sterling');
});

test('node-sp-auth posts a token and its lifetime to SharePoint', async () => {
  const { cookie, wresult } = await runScript(process.execPath, 'node/sharepoint.cjs', {
    url: sts.url,
    realm: SHAREPOINT,
  });
  const { token, textOf } = readReply({ text: wresult });
  expect(cookie).toBe('FedAuth=session');
  expect(Date.parse(textOf('Expires')) - Date.parse(textOf('Created'))).toBe(HOUR);
  expect(await xmlsecVerifies(token, await sts.must(['keys', 'export']))).toBe(true);
});

function callWithPhp(root, operation, trust, password = PASSWORD) {
  const rst = buildRst({ trust }).replace('<t:RequestType', `$& xmlns:t="${NS.trust[trust]}"`);
  return runScript('php', 'php/issue.php', {
    wsdl: `${sts.url}${root}/mex`,
    operation,
    wsse: NS.wsse,
    security: `<o:Security xmlns:o="${NS.wsse}">${usernameToken('alice', password)}</o:Security>`,
    parts: rst.replace(/^<[^>]*>|<[^>]*>$/g, ''),
  });
}

test.each(
  ROOTS.flatMap((root) => [
    [root, 'Trust13IssueAsync', '13'],
    [root, 'TrustFeb2005IssueAsync', '2005'],
    [root, 'Issue', '13'],
  ]),
)("PHP's SoapClient gets a token from %s by %s", async (root, operation, trust) => {
  const { parts } = await callWithPhp(root, operation, trust);
  const [token] = /<Assertion [^]*<\/Assertion>/.exec(parts);
  expect((await sts.validate(token)).subject).toBe('alice');
});

test("PHP's SoapClient shows AD FS's number for a wrong password", async () => {
  const { fault } = await callWithPhp(ROOTS[1], 'Trust13IssueAsync', '13', 'wrong');
  expect(fault).toMatch(/^ID3242: .* \(wrong_credentials, /);
});

async function askWithGsoap(root, realm, format) {
  const trusted = await sts.write('trusted.pem', sts.ca + (await sts.must(['keys', 'export'])));
  const args = [`${sts.url}${root}/2005/usernamemixed`, trusted, realm, 'digest', format];
  return (await execute(inject('gsoapClient'), args, { input: PASSWORD })).stdout;
}

test.each(ROOTS)('gSOAP verifies a token from %s, and SAML 2.0 only without the prefix', async (root) => {
  expect(await askWithGsoap(root, GSOAP, 'saml2')).toBe('digest\n');
  expect(await askWithGsoap(root, GSOAP, 'saml11')).toBe('digest\n');
  expect(await askWithGsoap(root, REALM, 'saml11')).toBe('digest\n');
  expect(await askWithGsoap(root, REALM, 'saml2')).toContain('wsse:FailedCheck');
});

test.each(
  ROOTS.flatMap((root) =>
    [GSOAP, REALM].flatMap((realm) => ['saml2', 'saml11'].map((format) => [root, realm, format])),
  ),
)(
  'real WCF reads the reply of %s for %s in %s, and .NET and xmlsec1 verify its token',
  async (root, appliesTo, format) => {
    const rst = `<t:TokenType>${NS[format]}</t:TokenType>`;
    const { body } = await wcf.call(sts, { path: `${root}/13/usernamemixed`, appliesTo, rst });
    const token = readXml(body).first('Assertion').toString();
    expect((await wcf.verify(sts, token, { format, audience: appliesTo })).name).toBe('alice');
    expect(await xmlsecVerifies(token, await sts.must(['keys', 'export']))).toBe(true);
  },
);
