// What a Node user would otherwise write: no login, no database, no log.
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { text } from 'node:stream/consumers';
import { DOMParser } from '@xmldom/xmldom';
import Koa from 'koa';
// Under another name, because our overrides lift the XML libraries that its signing depends on.
import saml from 'saml-as-published';
import { SignedXml } from 'xml-crypto';
import { CLAIM, NS } from '../support/requests.js';

const [key, cert] = process.argv.slice(2).map((file) => readFileSync(file));

const app = new Koa().use(async (context) => {
  const body = await text(context.req);
  const document = new DOMParser().parseFromString(body, 'text/xml');
  const first = (name) => document.getElementsByTagNameNS('*', name)[0];
  if (context.path === '/api/v1/validate') {
    const verifier = new SignedXml({ publicCert: cert });
    verifier.loadSignature(first('Signature'));
    context.body = { valid: verifier.checkSignature(body), subject: first('NameID').textContent };
    return;
  }
  const name = first('Username').textContent;
  const attributes = {
    [CLAIM.name]: name,
    [CLAIM.email]: `${name}@example.com`,
    [CLAIM.role]: ['sales', 'staff', 'reader'],
  };
  const token = saml.Saml20.create({
    key,
    cert,
    issuer: 'urn:baseline',
    lifetimeInSeconds: 3600,
    audiences: first('Address').textContent,
    nameIdentifier: name,
    attributes,
  });
  context.type = 'application/soap+xml';
  context.body = `<s:Envelope xmlns:s="${NS.soap[1.2]}"><s:Body><t:RequestedSecurityToken xmlns:t="${NS.trust[13]}">${token}</t:RequestedSecurityToken></s:Body></s:Envelope>`;
});

const server = createServer({ key, cert }, app.callback()).listen(0, '127.0.0.1', () =>
  console.log(server.address().port),
);
