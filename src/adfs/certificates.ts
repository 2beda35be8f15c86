import type { X509Certificate } from 'node:crypto';
import { certificateFromBase64, nameOf, weaknessOf } from '../keys/certificate.js';
import { propertyOf, textOf, type PsValue } from './clixml.js';
import { hasValue } from './other-properties.js';
import type { Trust } from './trust.js';

/** The certificate, or why it cannot be used. The reason follows the property's name. */
export function certificateIn(value: PsValue): X509Certificate | string {
  const base64 = textOf(propertyOf(value, 'RawData'));
  if (base64 === undefined)
    return 'has only the description of a certificate. Export again with "Export-Clixml -Depth 5"';
  const certificate = certificateFromBase64(base64);
  if (!certificate) return 'has a certificate that cannot be read';
  const weakness = weaknessOf(certificate);
  return weakness ? `has ${nameOf(certificate)} with ${weakness}, which Trustmint refuses` : certificate;
}

export function reportRevocationCheck(trust: Trust, property: string): void {
  if (hasValue(trust.value(property)))
    trust.report('note', `Not carried over: ${property}. Trustmint reads no revocation lists.`);
}
