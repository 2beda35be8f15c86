import { hash, type KeyObject } from 'node:crypto';
import { DSIG, ENVELOPED_SIGNATURE, EXCLUSIVE_C14N, RSA_SHA256, SHA256 } from './algorithms.js';
import { signWithRsa } from './rsa-signing.js';
import { element, fragment, type Xml } from './write.js';

export interface Signer {
  readonly privateKey: KeyObject;
  /** From `x509Data`. */
  readonly keyInfoContent: Xml;
}

const METHODS = fragment(
  element('ds:CanonicalizationMethod', { Algorithm: EXCLUSIVE_C14N }),
  element('ds:SignatureMethod', { Algorithm: RSA_SHA256 }),
);

const REFERENCE_METHODS = fragment(
  element(
    'ds:Transforms',
    null,
    element('ds:Transform', { Algorithm: ENVELOPED_SIGNATURE }),
    element('ds:Transform', { Algorithm: EXCLUSIVE_C14N }),
  ),
  element('ds:DigestMethod', { Algorithm: SHA256 }),
);

/** Names a certificate, inside an element that declares the prefix `ds`. */
export function x509Data(certificate: Buffer): Xml {
  return element('ds:X509Data', null, element('ds:X509Certificate', null, certificate.toString('base64')));
}

/**
 * Signs an element that `write` gives in exclusive canonical form, first without its signature and then
 * with it. As the form is already canonical, nothing has to be parsed.
 */
export async function signEnveloped(
  id: string,
  write: (signature?: Xml) => Xml,
  signer: Signer,
): Promise<Xml> {
  const digest = element('ds:DigestValue', null, hash('sha256', write().markup, 'base64'));
  const signed = fragment(METHODS, element('ds:Reference', { URI: `#${id}` }, REFERENCE_METHODS, digest));
  const canonicalSignedInfo = element('ds:SignedInfo', { 'xmlns:ds': DSIG }, signed);
  const value = await signWithRsa(canonicalSignedInfo.markup, signer.privateKey);
  return write(
    element(
      'ds:Signature',
      { 'xmlns:ds': DSIG },
      element('ds:SignedInfo', null, signed),
      element('ds:SignatureValue', null, value),
      element('ds:KeyInfo', null, signer.keyInfoContent),
    ),
  );
}
