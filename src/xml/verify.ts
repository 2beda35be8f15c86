import { createHmac, hash, timingSafeEqual, verify, type KeyObject } from 'node:crypto';
import { SignedXml, type HashAlgorithm, type SignatureAlgorithm } from 'xml-crypto';
import { DIGEST_METHODS } from './algorithms.js';
import { canonicalXml, standaloneXml } from './serialize.js';
import type { Signature } from './signature.js';
import { idsOf, type XmlElement } from './tree.js';
import { element, toText } from './write.js';

/** xml-crypto lacks SHA-384. */
const HASH_ALGORITHMS = Object.fromEntries(
  Array.from(DIGEST_METHODS, ([uri, name]): [string, new () => HashAlgorithm] => [
    uri,
    class {
      getAlgorithmName = (): string => uri;
      getHash = (xml: string): string => hash(name, xml, 'base64');
    },
  ]),
);

/**
 * Verifies a signature over `parts`, one for each of its references, with `key` alone and never with a key that the
 * message names. Returns the canonical XML of each, which is all that a caller may believe, or undefined.
 */
export function verifySignature(
  parts: readonly XmlElement[],
  signature: Signature,
  key: KeyObject,
): string[] | undefined {
  if (signature.method.key !== (key.asymmetricKeyType ?? key.type) || !couldHold(parts, signature, key))
    return undefined;
  const verifier = new SignedXml({ publicCert: key, getCertFromKeyInfo: () => null });
  verifier.SignatureAlgorithms = { [signature.methodUri]: algorithmFor(signature, key) };
  verifier.HashAlgorithms = HASH_ALGORITHMS;
  verifier.idAttributes = [...new Set(parts.flatMap(idsOf).map(({ local }) => local))];
  // xml-crypto has a lenient parser of its own, so it sees only what ours has read and written out again,
  // and of that only the parts that the caller will use: there is nowhere for a second copy to hide.
  const isEnveloped = parts.some((part) => part === signature.element.parent);
  const document = element(
    'parts',
    null,
    (isEnveloped ? parts : [...parts, signature.element]).map((part) => standaloneXml(part)),
  );
  try {
    verifier.loadSignature(toText(standaloneXml(signature.element)));
    return verifier.checkSignature(toText(document)) ? verifier.getSignedReferences() : undefined;
  } catch {
    return undefined;
  }
}

/** xml-crypto takes a hundred times as long, most of it before it looks at the key. So a forgery never reaches it. */
function couldHold(parts: readonly XmlElement[], signature: Signature, key: KeyObject): boolean {
  const withoutSignature = (part: XmlElement | string): string | undefined =>
    part === signature.element ? '' : undefined;
  return (
    valueHolds(
      signature,
      key,
      canonicalXml(signature.signedInfo, undefined, signature.inclusivePrefixes).markup,
    ) &&
    signature.references.every((reference, index) => {
      const canonical =
        parts[index] && canonicalXml(parts[index], withoutSignature, reference.inclusivePrefixes);
      return canonical && hash(reference.hash, canonical.markup, 'buffer').equals(reference.digest);
    })
  );
}

function valueHolds({ method, value }: Signature, key: KeyObject, signedInfo: string): boolean {
  if (method.key === 'rsa') return verify(method.hash, Buffer.from(signedInfo), key, value);
  const expected = createHmac(method.hash, key).update(signedInfo).digest();
  return expected.length === value.length && timingSafeEqual(expected, value);
}

/** xml-crypto lacks HMAC-SHA256, and this way the value that is checked is the very one that we read. */
function algorithmFor(signature: Signature, key: KeyObject): new () => SignatureAlgorithm {
  return class {
    getAlgorithmName = (): string => signature.methodUri;
    getSignature = (): never => {
      throw new Error('This algorithm only verifies.');
    };
    verifySignature = (signedInfo: string): boolean => valueHolds(signature, key, signedInfo);
  };
}
