import type { FormatName } from '../../tokens/formats.js';

/** What a client must know to get a token for one relying party. */
export interface ClientTarget {
  readonly publicUrl: string;
  readonly realm: string;
  readonly keyType: 'bearer' | 'symmetric';
  readonly format: FormatName;
  /** Our generated TLS authority, where clients must be told to trust it. */
  readonly authority: { readonly file: string; readonly pem: string } | undefined;
}

/** A symbolic realm is not where the service listens, so the reader must fill that in. */
export const serviceAddressOf = (realm: string): string =>
  /^https?:/i.test(realm) ? realm : 'https://YOUR-SERVICE';
