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

export const MAX_REFERENCES = 8;

export class SignatureError extends Error {
  override readonly name = 'SignatureError';
}

/** A signature of the one shape that we take. Nothing in it has been verified. */
export interface Signature {
  readonly element: XmlElement;
  readonly methodUri: string;
  readonly method: SignatureMethod;
  readonly usesSha1: boolean;
  /** The IDs that it claims to cover. */
  readonly references: readonly string[];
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
  requireTransform(canonicalization, EXCLUSIVE_C14N);
  const methodUri = leafAlgorithm(signatureMethod);
  const method = SIGNATURE_METHODS.get(methodUri);
  if (!method) throw new SignatureError(`the algorithm ${quote(methodUri)} is not supported`);
  const references = referenceElements.map((reference) => readReference(reference, placement));
  return {
    element,
    methodUri,
    method,
    usesSha1: [method, ...references].some(({ hash }) => hash === 'sha1'),
    references: references.map(({ id }) => id),
    value: base64Of(signatureValue),
    keyInfo,
  };
}

function readReference(reference: XmlElement, placement: string): { id: string; hash: string } {
  const id = /^#([\p{L}\p{N}_.:-]{1,200})$/u.exec(attribute(reference, 'URI') ?? '')?.[1];
  if (!id) throw new SignatureError('a Reference does not name an ID in this document');
  const [transforms, digestMethod, digestValue] = partsOf(reference, /^Transforms DigestMethod DigestValue$/);
  const expected = placement === 'enveloped' ? [ENVELOPED_SIGNATURE, EXCLUSIVE_C14N] : [EXCLUSIVE_C14N];
  const steps = partsOf(transforms, placement === 'enveloped' ? /^Transform Transform$/ : /^Transform$/);
  expected.forEach((algorithm, index) => requireTransform(steps[index], algorithm));
  const hash = DIGEST_METHODS.get(leafAlgorithm(digestMethod));
  if (!hash) throw new SignatureError(`the digest ${quote(leafAlgorithm(digestMethod))} is not supported`);
  base64Of(digestValue);
  return { id, hash };
}

function partsOf(parent: XmlElement | undefined, layout: RegExp): readonly XmlElement[] {
  const parts = parent?.children ?? [];
  if (layout.test(parts.map(({ uri, local }) => (uri === DSIG ? local : '?')).join(' '))) return parts;
  throw new SignatureError(`its ${parent?.local ?? 'content'} lacks a part or has one too many`);
}

function requireTransform(transform: XmlElement | undefined, algorithm: string): void {
  const [option, ...others] = transform?.children ?? [];
  const optionIsPlain = !option || (is(option, EXCLUSIVE_C14N, 'InclusiveNamespaces') && !option.children[0]);
  const prefixListIsShort = (attribute(option, 'PrefixList')?.length ?? 0) <= 1000;
  if (attribute(transform, 'Algorithm') !== algorithm || !optionIsPlain || !prefixListIsShort || others[0]) {
    throw new SignatureError(`it uses a transform other than ${algorithm}`);
  }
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
