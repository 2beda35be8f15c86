import { decodeBase64 } from '../base/encoding.js';
import { Refusal } from '../base/refusal.js';
import { quote } from '../base/text.js';
import { WSSE } from '../soap/namespaces.js';
import type { KeyRequest, KeyType } from '../sts/proof.js';
import { readPublicKey, type PublicKey } from '../tokens/public-key.js';
import { child, childText, type XmlElement } from '../xml/tree.js';
import { parameterText, type Question } from './question.js';
import { TRUST_2005, TRUST_VERSIONS } from './versions.js';

const MAX_ENTROPY_BYTES = 1024;

const inEitherVersion = (name: string): string[] =>
  TRUST_VERSIONS.map(({ namespace }) => `${namespace}/${name}`);
/** Windows Identity Foundation's own constants, which hand-written requests copy. */
const idfx = (name: string): string => `http://schemas.microsoft.com/idfx/keytype/${name}`;

const KEY_TYPES: readonly (readonly [KeyType, readonly string[]])[] = [
  ['bearer', [...inEitherVersion('Bearer'), TRUST_2005.bearerKeyType, idfx('bearer')]],
  ['symmetric', [...inEitherVersion('SymmetricKey'), idfx('symmetric')]],
  ['public', [...inEitherVersion('PublicKey'), idfx('asymmetric')]],
];

export const keyTypeOf = (uri: string | undefined): KeyType | undefined =>
  KEY_TYPES.find(([, spellings]) => uri !== undefined && spellings.includes(uri))?.[0];

/** `headerKey` is the certificate in the Security header, which UseKey may refer to. */
export function readKeyRequest(question: Question, headerKey: PublicKey | undefined): KeyRequest {
  const { rst } = question;
  const spelling = parameterText(question, 'KeyType');
  const type = keyTypeOf(spelling);
  if (spelling && !type) throw new Refusal('unsupported_key_type', `The KeyType is ${quote(spelling)}.`);
  const size = parameterText(question, 'KeySize') ?? '0';
  if (!/^\d{1,6}$/.test(size))
    throw new Refusal('bad_proof_key', `The KeySize is ${quote(size)}, not a number of bits.`);
  const algorithm = parameterText(question, 'ComputedKeyAlgorithm');
  if (algorithm && !inEitherVersion('CK/PSHA1').includes(algorithm)) {
    throw new Refusal('bad_proof_key', `The ComputedKeyAlgorithm is ${quote(algorithm)}, not PSHA1.`);
  }
  const useKey = child(rst, rst.uri, 'UseKey');
  return {
    type,
    // .NET sends 0 for a bearer token.
    bits: Number(size) || undefined,
    entropy: readEntropy(child(rst, rst.uri, 'Entropy')),
    combine: algorithm !== undefined,
    useKey: useKey && readUseKey(useKey, headerKey),
  };
}

function readEntropy(entropy: XmlElement | undefined): Buffer | undefined {
  if (!entropy) return undefined;
  const bytes = decodeBase64(childText(entropy, entropy.uri, 'BinarySecret') ?? '');
  if (bytes?.length && bytes.length <= MAX_ENTROPY_BYTES) return bytes;
  throw new Refusal(
    'bad_proof_key',
    `The Entropy must be a BinarySecret of 1 to ${MAX_ENTROPY_BYTES} bytes in base64.`,
  );
}

function readUseKey(useKey: XmlElement, headerKey: PublicKey | undefined): PublicKey {
  const key = readPublicKey(useKey) ?? (child(useKey, WSSE, 'SecurityTokenReference') && headerKey);
  if (!key)
    throw new Refusal(
      'bad_proof_key',
      'UseKey must hold an RSA key of 1024 to 8192 bits, as a certificate or an RSAKeyValue.',
    );
  return key;
}
