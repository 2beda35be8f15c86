import { decodeBase64 } from '../base/encoding.js';
import { quote } from '../base/text.js';
import {
  DIGEST_METHODS,
  DSIG,
  ENVELOPED_SIGNATURE,
  EXCLUSIVE_C14N,
  SIGNATURE_METHODS,
  type SignatureMethod,
} from './algorithms.js';
import { attribute, is, subtree, textOf, type XmlElement } from './tree.js';

const MAX_REFERENCES = 8;
const MAX_KEY_INFO_PARTS = 32;

/** No signature covers KeyInfo, so anything else in it could be a claim that a careless reader would find. */
const KEY_NAMING =
  /^(Key(Info|Name|Value|Identifier)|RSAKeyValue|Modulus|Exponent|X509\w+|SecurityTokenReference|Reference)$/;

export class SignatureError extends Error {
  override readonly name = 'SignatureError';
}

export interface Reference {
  readonly id: string;
  readonly hash: string;
  readonly digest: Buffer;
  readonly inclusivePrefixes: readonly string[];
}

/** A signature of the one shape that we take. Nothing in it has been verified. */
export interface Signature {
  readonly element: XmlElement;
  readonly methodUri: string;
  readonly method: SignatureMethod;
  readonly usesSha1: boolean;
  readonly signedInfo: XmlElement;
  readonly inclusivePrefixes: readonly string[];
  readonly references: readonly Reference[];
  readonly value: Buffer;
  readonly keyInfo: XmlElement | undefined;
}

/** Leaves the verifier no choice to get wrong: no Object, no comment, no second SignedInfo, no other transform. */
export function readSignature(element: XmlElement, placement: 'enveloped' | 'detached'): Signature {
  if (subtree(element).some((part) => part.hadComment)) throw new SignatureError('it holds a comment');
  const [signedInfo, signatureValue, keyInfo] = partsOf(element, /^SignedInfo SignatureValue( KeyInfo)?$/);
  const [canonicalization, signatureMethod, ...referenceElements] = partsOf(
    signedInfo,
    /^CanonicalizationMethod SignatureMethod( Reference)+$/,
  );
  if (referenceElements.length > MAX_REFERENCES) {
    throw new SignatureError(`it has more than ${MAX_REFERENCES} references`);
  }
  const keyParts = keyInfo ? subtree(keyInfo) : [];
  if (keyParts.length > MAX_KEY_INFO_PARTS || keyParts.some(({ local }) => !KEY_NAMING.test(local))) {
    throw new SignatureError('its KeyInfo holds more than the name of a key');
  }
  const inclusivePrefixes = readTransform(canonicalization, EXCLUSIVE_C14N);
  const methodUri = leafAlgorithm(signatureMethod);
  const method = SIGNATURE_METHODS.get(methodUri);
  if (!method) throw new SignatureError(`the algorithm ${quote(methodUri)} is not supported`);
  const references = referenceElements.map((reference) => readReference(reference, placement));
  if (new Set(references.map(({ id }) => id)).size < references.length)
    throw new SignatureError('it names a part twice');
  return {
    element,
    signedInfo: signedInfo ?? element,
    inclusivePrefixes,
    methodUri,
    method,
    usesSha1: [method, ...references].some(({ hash }) => hash === 'sha1'),
    references,
    value: base64Of(signatureValue),
    keyInfo,
  };
}

function readReference(reference: XmlElement, placement: string): Reference {
  const id = /^#([\p{L}\p{N}_.:-]{1,200})$/u.exec(attribute(reference, 'URI') ?? '')?.[1];
  if (!id) throw new SignatureError('a Reference does not name an ID in this document');
  const [transforms, digestMethod, digestValue] = partsOf(reference, /^Transforms DigestMethod DigestValue$/);
  const expected = placement === 'enveloped' ? [ENVELOPED_SIGNATURE, EXCLUSIVE_C14N] : [EXCLUSIVE_C14N];
  const steps = partsOf(transforms, placement === 'enveloped' ? /^Transform Transform$/ : /^Transform$/);
  const inclusivePrefixes =
    expected.map((algorithm, index) => readTransform(steps[index], algorithm)).at(-1) ?? [];
  const hash = DIGEST_METHODS.get(leafAlgorithm(digestMethod));
  if (!hash) throw new SignatureError(`the digest ${quote(leafAlgorithm(digestMethod))} is not supported`);
  return { id, hash, digest: base64Of(digestValue), inclusivePrefixes };
}

function partsOf(parent: XmlElement | undefined, layout: RegExp): readonly XmlElement[] {
  const parts = parent?.children ?? [];
  if (layout.test(parts.map(({ uri, local }) => (uri === DSIG ? local : '?')).join(' '))) return parts;
  throw new SignatureError(`its ${parent?.local ?? 'content'} lacks a part or has one too many`);
}

/** Gives the prefixes that the transform keeps, as WSS4J has it do. */
function readTransform(transform: XmlElement | undefined, algorithm: string): string[] {
  const [option, ...others] = transform?.children ?? [];
  const optionIsPlain = !option || (is(option, EXCLUSIVE_C14N, 'InclusiveNamespaces') && !option.children[0]);
  const prefixList = attribute(option, 'PrefixList') ?? '';
  if (
    attribute(transform, 'Algorithm') !== algorithm ||
    !optionIsPlain ||
    prefixList.length > 200 ||
    others[0]
  ) {
    throw new SignatureError(`it uses a transform other than ${algorithm}`);
  }
  return (prefixList.match(/\S+/g) ?? []).map((prefix) => prefix.replace('#default', ''));
}

/** A child here would be HMACOutputLength, which can shorten a signature to nothing. */
function leafAlgorithm(method: XmlElement | undefined): string {
  partsOf(method, /^$/);
  return attribute(method, 'Algorithm') ?? '';
}

function base64Of(element: XmlElement | undefined): Buffer {
  const bytes = element?.children.length === 0 ? decodeBase64(textOf(element)) : undefined;
  if (!bytes?.length) throw new SignatureError(`its ${element?.local ?? 'value'} is not base64`);
  return bytes;
}
