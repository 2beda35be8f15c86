import { X509Certificate } from 'node:crypto';
import { decodeBase64, decodeText } from '../base/encoding.js';
import { OperatorError } from '../base/operator-error.js';

export const MIN_RSA_BITS = 2048;

/** Upper-case hex without colons, as Windows shows it. */
export function thumbprintOf(certificate: X509Certificate, hash: 'sha1' | 'sha256' = 'sha256'): string {
  return (hash === 'sha1' ? certificate.fingerprint : certificate.fingerprint256).replaceAll(':', '');
}

export function expiryOf(certificate: X509Certificate): Date {
  return new Date(certificate.validTo);
}

export function isInDate(certificate: X509Certificate, now: Date): boolean {
  return new Date(certificate.validFrom) <= now && now < expiryOf(certificate);
}

export function certificateFromDer(der: Buffer | undefined): X509Certificate | undefined {
  try {
    const certificate = der && new X509Certificate(der);
    // The key is only decoded when it is first asked for, and may be unreadable.
    return certificate?.publicKey && certificate;
  } catch {
    return undefined;
  }
}

export function certificateFromBase64(text: string): X509Certificate | undefined {
  return certificateFromDer(decodeBase64(text));
}

/** The blocks of a PEM file, however it was indented, wrapped or saved. */
export function pemBlocks(bytes: Buffer): { label: string; body: string }[] {
  const text = decodeText(bytes) ?? bytes.toString('latin1');
  const blocks = text.matchAll(/-----BEGIN ([A-Z0-9 ]+)-----([^]*?)-----END \1-----/g);
  return Array.from(blocks, ([, label = '', body = '']) => ({ label, body }));
}

/** Every certificate in a file of PEM, DER or bare base64. */
export function certificatesIn(bytes: Buffer): X509Certificate[] {
  const bodies = pemBlocks(bytes).filter(({ label }) => label.endsWith('CERTIFICATE'));
  const found = bodies[0]
    ? bodies.map(({ body }) => certificateFromBase64(body))
    : [certificateFromDer(bytes) ?? certificateFromBase64(decodeText(bytes) ?? '')];
  return found.filter((certificate) => certificate !== undefined);
}

/** The first certificate in an operator's file: in a chain, that is the holder's own. */
export function readCertificate(bytes: Buffer, path: string): X509Certificate {
  const [certificate] = certificatesIn(bytes);
  if (certificate) return certificate;
  throw new OperatorError(
    `${path} holds no readable certificate. Give the certificate alone, as PEM or DER (.cer or .crt, not .pfx or .p7b).`,
  );
}

export function requireStrongRsa(certificate: X509Certificate, path: string): X509Certificate {
  const { asymmetricKeyType: type, asymmetricKeyDetails: details } = certificate.publicKey;
  const bits = details?.modulusLength ?? 0;
  if (type === 'rsa' && bits >= MIN_RSA_BITS) return certificate;
  const found = type === 'rsa' ? `an RSA key of ${bits} bits` : `a key of type ${type ?? 'unknown'}`;
  throw new OperatorError(
    `The certificate in ${path} has ${found}. It must be RSA of ${MIN_RSA_BITS} bits or more.`,
  );
}
