import { publishedKeys, type KeyRing } from '../../keys/key-ring.js';
import type { FormatName } from '../../tokens/formats.js';

/** What a client must know to get a token for one relying party. */
export interface ClientTarget {
  readonly publicUrl: string;
  readonly realm: string;
  readonly keyType: 'bearer' | 'symmetric';
  readonly format: FormatName;
  /** In PEM: those that a service is to trust now. */
  readonly signingCertificates: readonly string[];
  /** Our generated TLS authority, where clients must be told to trust it. */
  readonly authority: { readonly file: string; readonly pem: string } | undefined;
}

export const signingCertificatesIn = (keys: KeyRing, now: Date): string[] =>
  publishedKeys(keys, 'signing', now).map(({ certificate }) => certificate.toString());

/** A symbolic realm is not where the service listens, so the reader must fill that in. */
export const serviceAddressOf = (realm: string): string =>
  /^https?:/i.test(realm) ? realm : 'https://YOUR-SERVICE';
