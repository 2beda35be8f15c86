// xmlsec1 and xmllint, with the OASIS schemas of Debian's opensaml-schemas and xmltooling-schemas.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { scratchFolder } from '../support/home.js';
import { execute, mustExecute } from '../support/process.js';

const W3C_SCHEMAS = '/usr/share/xml/xmltooling';
const CATALOG = `<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog">
  <rewriteSystem systemIdStartString="http://www.w3.org/TR/2002/REC-xmldsig-core-20020212/" rewritePrefix="file://${W3C_SCHEMAS}/"/>
  <rewriteSystem systemIdStartString="http://www.w3.org/TR/xmldsig-core/" rewritePrefix="file://${W3C_SCHEMAS}/"/>
  <rewriteSystem systemIdStartString="http://www.w3.org/TR/2002/REC-xmlenc-core-20021210/" rewritePrefix="file://${W3C_SCHEMAS}/"/>
</catalog>`;

async function save(content) {
  const path = join(await scratchFolder(), 'file');
  await writeFile(path, content);
  return path;
}

/** Only the given key counts, not a certificate in the document. */
export async function xmlsecVerifies(xml, certificate) {
  const ids = [
    '--id-attr:ID',
    'Assertion',
    '--id-attr:AssertionID',
    'Assertion',
    '--id-attr:ID',
    'EntityDescriptor',
  ];
  const key = ['--enabled-key-data', 'key-name', '--pubkey-cert-pem', await save(certificate)];
  return (await execute('xmlsec1', ['--verify', ...ids, ...key, await save(xml)])).code === 0;
}

export async function xmlsecDecrypt(xml, privateKey) {
  return mustExecute('xmlsec1', ['--decrypt', '--privkey-pem', await save(privateKey), await save(xml)]);
}

/** What xmllint finds wrong, or nothing. */
export async function schemaErrors(xml, schema = 'saml-schema-assertion-2.0.xsd') {
  const args = ['--noout', '--nonet', '--schema', `/usr/share/xml/opensaml/${schema}`, await save(xml)];
  const { code, stderr } = await execute('xmllint', args, {
    env: { XML_CATALOG_FILES: await save(CATALOG) },
  });
  return code === 0 ? '' : stderr;
}
