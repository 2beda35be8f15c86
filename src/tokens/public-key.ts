import { createPublicKey, type KeyObject, type X509Certificate } from 'node:crypto';
import { decodeBase64 } from '../base/encoding.js';
import { certificateFromBase64 } from '../keys/certificate.js';
import { DSIG } from '../xml/algorithms.js';
import { x509Data } from '../xml/sign.js';
import { childText, is, subtree, textOf, type XmlElement } from '../xml/tree.js';
import { element, type Xml } from '../xml/write.js';

/** WCF makes a proof key of 1024 bits by default. The upper limit bounds the cost of verifying. */
const RSA_BITS = { least: 1024, most: 8192 };

export interface PublicKey {
  readonly key: KeyObject;
  readonly certificate?: X509Certificate;
}

export function publicKeyOfCertificate(base64: string): PublicKey | undefined {
  const certificate = certificateFromBase64(base64);
  return certificate && isUsable(certificate.publicKey)
    ? { key: certificate.publicKey, certificate }
    : undefined;
}

/** The RSA key that stands anywhere inside `holder`, as a certificate or as modulus and exponent. */
export function readPublicKey(holder: XmlElement): PublicKey | undefined {
  const parts = subtree(holder);
  const certificate = parts.find(
    (part) => is(part, DSIG, 'X509Certificate') || part.local === 'BinarySecurityToken',
  );
  if (certificate) return publicKeyOfCertificate(textOf(certificate));
  const value = parts.find((part) => is(part, DSIG, 'RSAKeyValue'));
  const [n, e] = ['Modulus', 'Exponent'].map((name) =>
    decodeBase64(childText(value, DSIG, name) ?? '')?.toString('base64url'),
  );
  if (!n || !e || e.length > 8) return undefined;
  try {
    const key = createPublicKey({ key: { kty: 'RSA', n, e }, format: 'jwk' });
    return isUsable(key) ? { key } : undefined;
  } catch {
    return undefined;
  }
}

function isUsable(key: KeyObject): boolean {
  const { modulusLength = 0, publicExponent = 0n } = key.asymmetricKeyDetails ?? {};
  const sizeFits = modulusLength >= RSA_BITS.least && modulusLength <= RSA_BITS.most;
  return key.asymmetricKeyType === 'rsa' && sizeFits && publicExponent >= 3n && publicExponent < 2n ** 33n;
}

/** A ds:KeyInfo in canonical form. */
export function writePublicKey({ key, certificate }: PublicKey): Xml {
  const { n = '', e = '' } = key.export({ format: 'jwk' });
  const number = (name: string, value: string): Xml =>
    element(name, null, Buffer.from(value, 'base64url').toString('base64'));
  const value = element(
    'ds:KeyValue',
    null,
    element('ds:RSAKeyValue', null, number('ds:Modulus', n), number('ds:Exponent', e)),
  );
  return element('ds:KeyInfo', { 'xmlns:ds': DSIG }, certificate ? x509Data(certificate.raw) : value);
}
