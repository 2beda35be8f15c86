import { createHmac, timingSafeEqual, verify, type KeyObject } from 'node:crypto';
import { SignedXml, type SignatureAlgorithm } from 'xml-crypto';
import { standaloneXml } from './serialize.js';
import type { Signature } from './signature.js';
import type { XmlElement } from './tree.js';
import { toText } from './write.js';

/**
 * Verifies with `key` alone, never with one that the document names. Returns the canonical XML of each
 * reference, which is all that a caller may believe, or undefined if the signature does not hold.
 */
export function verifySignature(
  document: XmlElement,
  signature: Signature,
  key: KeyObject,
): string[] | undefined {
  if (signature.method.key !== (key.asymmetricKeyType ?? key.type)) return undefined;
  const verifier = new SignedXml({
    publicCert: key,
    idAttribute: 'AssertionID',
    getCertFromKeyInfo: () => null,
  });
  verifier.SignatureAlgorithms = { [signature.methodUri]: algorithmFor(signature, key) };
  try {
    // xml-crypto has a lenient parser of its own, so it only ever sees what ours has read and written out again.
    verifier.loadSignature(toText(standaloneXml(signature.element)));
    return verifier.checkSignature(toText(standaloneXml(document)))
      ? verifier.getSignedReferences()
      : undefined;
  } catch {
    return undefined;
  }
}

/** xml-crypto lacks HMAC-SHA256, and this way the value that is checked is the very one that we read. */
function algorithmFor({ method, methodUri, value }: Signature, key: KeyObject): new () => SignatureAlgorithm {
  return class {
    getAlgorithmName = (): string => methodUri;
    getSignature = (): never => {
      throw new Error('This algorithm only verifies.');
    };
    verifySignature = (signedInfo: string): boolean => {
      if (method.key === 'rsa') return verify(method.hash, Buffer.from(signedInfo), key, value);
      const expected = createHmac(method.hash, key).update(signedInfo).digest();
      return expected.length === value.length && timingSafeEqual(expected, value);
    };
  };
}
