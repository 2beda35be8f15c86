import type { KeyObject, X509Certificate } from 'node:crypto';
import type { PasswordDigest } from '../membership/login.js';
import type { XmlElement } from '../xml/tree.js';

/** Something that may be used once. */
export interface OneTime {
  readonly kind: 'nonce' | 'signature';
  /** Decoded, because base64 can spell the same bytes in several ways. */
  readonly bytes: Buffer;
  /** When the message that carries it would be refused as too old anyway. */
  readonly rememberUntil: Date;
}

export interface PasswordCredential {
  readonly kind: 'password';
  readonly name: string;
  readonly password: string | PasswordDigest;
  readonly nonce: OneTime | undefined;
}

/** What a caller shows. Nothing in it has been verified. */
export type Credential =
  | PasswordCredential
  | { readonly kind: 'certificate'; readonly certificate: X509Certificate }
  | { readonly kind: 'token'; readonly token: XmlElement }
  | { readonly kind: 'context'; readonly id: string };

/**
 * Refuses unless the message is signed with `key`. Gives the signature, to be used once, unless an
 * earlier call for the same message gave it.
 */
export type Possession = (key: KeyObject) => OneTime | undefined;

export interface Presented {
  readonly credential: Credential | undefined;
  /** HTTP Basic, where the message has a credential too. */
  readonly alsoBasic: PasswordCredential | undefined;
  readonly possession: Possession;
  /** From an Authorization header. */
  readonly apiKey: string | undefined;
}
