import type { KeyObject, X509Certificate } from 'node:crypto';
import { createRequire } from 'node:module';
import { promisify } from 'node:util';
import { DSIG, XENC } from './algorithms.js';
import { parseXml } from './parse.js';
import { canonicalXml } from './serialize.js';
import { attribute, child, childText, type XmlElement } from './tree.js';
import { element, toText, type Xml } from './write.js';

type Callback = (error: Error | null, result: string) => void;

const library = createRequire(import.meta.url)('xml-encryption') as {
  encrypt: (content: string, options: object, done: Callback) => void;
  encryptKeyInfo: (key: Buffer, options: object, done: Callback) => void;
  decrypt: (xml: string, options: object, done: Callback) => void;
  decryptKeyInfo: (xml: string, options: object) => Buffer;
};

/** Windows Identity Foundation reads only CBC. */
export const CIPHERS = {
  'aes256-cbc': `${XENC}aes256-cbc`,
  'aes128-cbc': `${XENC}aes128-cbc`,
  'aes256-gcm': 'http://www.w3.org/2009/xmlenc11#aes256-gcm',
  'aes128-gcm': 'http://www.w3.org/2009/xmlenc11#aes128-gcm',
} as const;

export type CipherName = keyof typeof CIPHERS;

/** The only key transport in either direction: the failures of RSA 1.5 can be told apart. */
const RSA_OAEP = `${XENC}rsa-oaep-mgf1p`;

function optionsFor(recipient: X509Certificate): object {
  return {
    rsa_pub: recipient.publicKey,
    pem: recipient.toString(),
    keyEncryptionAlgorithm: RSA_OAEP,
    disallowEncryptionWithInsecureAlgorithm: false,
    warnInsecureAlgorithm: false,
  };
}

/** The library indents what it writes. */
const compact = (part: XmlElement): Xml =>
  canonicalXml(part, (inner) => (typeof inner === 'string' && inner.trim() === '' ? '' : undefined));

/** A ds:KeyInfo, in canonical form, from which only the recipient can get `key`. */
export async function encryptKey(key: Buffer, recipient: X509Certificate): Promise<Xml> {
  return compact(parseXml(await promisify(library.encryptKeyInfo)(key, optionsFor(recipient))));
}

export async function encryptElement(
  plain: Xml,
  recipient: X509Certificate,
  cipher: CipherName,
  id: string,
): Promise<Xml> {
  const options = { ...optionsFor(recipient), encryptionAlgorithm: CIPHERS[cipher] };
  const [method, keyInfo, cipherData] = parseXml(
    await promisify(library.encrypt)(toText(plain), options),
  ).children;
  return element(
    'xenc:EncryptedData',
    { 'xmlns:xenc': XENC, Id: id, Type: `${XENC}Element` },
    element('xenc:EncryptionMethod', { Algorithm: attribute(method, 'Algorithm') }),
    keyInfo && compact(keyInfo),
    element(
      'xenc:CipherData',
      null,
      element('xenc:CipherValue', null, childText(cipherData, XENC, 'CipherValue')),
    ),
  );
}

/** Undefined, whatever went wrong: a caller that could tell failures apart could decrypt by trial. */
export function decryptKey(encryptedKey: XmlElement, keys: readonly KeyObject[]): Buffer | undefined {
  return firstThatWorks(keys, (key) => library.decryptKeyInfo(toText(bareKeyInfo(encryptedKey)), { key }));
}

/** Undefined, whatever went wrong. The key is inside the data's KeyInfo, or beside the data. */
export function decryptElement(data: XmlElement, keys: readonly KeyObject[]): string | undefined {
  return firstThatWorks(keys, (key) => {
    const encryptedKey =
      child(child(data, DSIG, 'KeyInfo'), XENC, 'EncryptedKey') ?? child(data.parent, XENC, 'EncryptedKey');
    const cipher = Object.values(CIPHERS).find(
      (uri) => uri === attribute(child(data, XENC, 'EncryptionMethod'), 'Algorithm'),
    );
    if (!encryptedKey || !cipher) return undefined;
    const method = element('EncryptionMethod', { Algorithm: cipher });
    const bare = element(
      'EncryptedData',
      { xmlns: XENC },
      method,
      bareKeyInfo(encryptedKey),
      bareCipherData(data),
    );
    const options = { key, disallowDecryptionWithInsecureAlgorithm: false, warnInsecureAlgorithm: false };
    let plain: string | undefined;
    // It calls back before it returns.
    library.decrypt(toText(bare), options, (error, result) => (plain = error ? undefined : result));
    return plain;
  });
}

function firstThatWorks<T>(
  keys: readonly KeyObject[],
  attempt: (key: KeyObject) => T | undefined,
): T | undefined {
  for (const key of keys) {
    try {
      const result = attempt(key);
      if (result !== undefined) return result;
    } catch {
      // The next key may be the right one.
    }
  }
  return undefined;
}

// The library is handed only what we have written again from the values that we read, with our choice of algorithm.
function bareKeyInfo(encryptedKey: XmlElement): Xml {
  const method = child(encryptedKey, XENC, 'EncryptionMethod');
  if (attribute(method, 'Algorithm') !== RSA_OAEP) throw new Error('Not RSA-OAEP.');
  const digest = attribute(child(method, DSIG, 'DigestMethod'), 'Algorithm');
  const bareMethod = element(
    'EncryptionMethod',
    { Algorithm: RSA_OAEP },
    digest && element('DigestMethod', { xmlns: DSIG, Algorithm: digest }),
  );
  return element(
    'KeyInfo',
    { xmlns: DSIG },
    element('EncryptedKey', { xmlns: XENC }, bareMethod, bareCipherData(encryptedKey)),
  );
}

function bareCipherData(parent: XmlElement): Xml {
  return element(
    'CipherData',
    null,
    element('CipherValue', null, childText(child(parent, XENC, 'CipherData'), XENC, 'CipherValue')),
  );
}
