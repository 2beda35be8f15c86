import type { X509Certificate } from 'node:crypto';
import { OperatorError } from '../../base/operator-error.js';
import { certificateFromBase64 } from '../../keys/certificate.js';
import { DSIG, XSI } from '../../xml/algorithms.js';
import { decodeXml, parseXml } from '../../xml/parse.js';
import { attribute, childrenNamed, is, subtree, textOf } from '../../xml/tree.js';
import { SAML_METADATA } from './federation-names.js';

export interface IssuerMetadata {
  readonly issuer: string;
  readonly certificates: readonly X509Certificate[];
}

/** A signature by a key in the same document would prove nothing, so trust rests on where it came from. */
export function readFederationMetadata(bytes: Buffer, source: string): IssuerMetadata {
  const entities = subtree(parseXml(decodeXml(bytes))).filter((part) =>
    is(part, SAML_METADATA, 'EntityDescriptor'),
  );
  const issuer = attribute(entities[0], 'entityID')?.trim();
  if (!issuer || entities[1])
    throw new OperatorError(`${source} must hold exactly one EntityDescriptor with an entityID.`);
  const roles = entities[0]?.children.filter(
    (role) =>
      is(role, SAML_METADATA, 'IDPSSODescriptor') ||
      attribute(role, 'type', XSI)?.endsWith('SecurityTokenServiceType'),
  );
  const found = (roles ?? [])
    .flatMap((role) => childrenNamed(role, SAML_METADATA, 'KeyDescriptor'))
    .filter((key) => attribute(key, 'use') !== 'encryption')
    .map((key) => subtree(key).find((part) => is(part, DSIG, 'X509Certificate')))
    .map((part) => part && certificateFromBase64(textOf(part)));
  const certificates = found.filter((certificate) => certificate !== undefined);
  if (!certificates[0] || certificates.length < found.length) {
    throw new OperatorError(
      `${source} has no signing certificate of a token service, or one that cannot be read.`,
    );
  }
  return {
    issuer,
    certificates: [...new Map(certificates.map((each) => [each.fingerprint256, each])).values()],
  };
}
