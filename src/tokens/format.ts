// What the operations know of a token format. Each format is a folder beside this file, and a line in formats.ts.
import type { X509Certificate } from 'node:crypto';
import { CIPHERS, type CipherName } from '../xml/encryption/encrypt.js';
import type { SignaturePrefix, Signer } from '../xml/signature/sign.js';
import type { XmlElement } from '../xml/tree.js';
import type { Xml } from '../xml/write.js';
import type { Assertion, AssertionIdentity, AssertionVariants, TokenContent } from './assertion.js';

export interface TokenFormat {
  /** The TokenType that a reply names when the request named none: MSAL knows no other spelling. */
  readonly tokenType: string;
  /** The TokenType as the WS-Security token profile has it. */
  readonly profileType: string;
  /** Further spellings that requests use. */
  readonly otherTokenTypes: readonly string[];
  /** The ValueType of a KeyIdentifier that refers to such a token. */
  readonly referenceType: string;
  /** Whether a token can pass on the Count of a ProxyRestriction. */
  readonly carriesProxyCount: boolean;
  readonly carriesClaimType: (type: string) => boolean;
  /** The bytes of markup around each claim type and each value, for estimates. */
  readonly claimOverhead: { readonly type: number; readonly value: number };
  mint(content: TokenContent, signer: Signer, options: MintOptions): Promise<MintedToken>;
  /** Undefined if the element is no token of this format. It must not refuse: a bad token is still of its format. */
  open(element: XmlElement): TokenReader | undefined;
  /** A quick way, with no parsing, to find the record of a token that has come back unchanged. */
  asMinted?(text: string): UnchangedToken | undefined;
}

/** A relying party's settings for the look of its tokens. */
export interface TokenSettings {
  /** gSOAP cannot verify `ds:Signature` inside SAML 2.0's default namespace. */
  readonly signaturePrefix: SignaturePrefix;
  readonly cipher: CipherName;
  /** Leaves out SAML 2.0's EncryptedAssertion, which a Metro service refuses with WSS1613. */
  readonly bareEncryptedData: boolean;
}

export interface MintOptions {
  readonly party: TokenSettings;
  readonly encryptTo: X509Certificate | undefined;
  /** With AD FS's prefixes and order of attributes, for scripts that cut a token up as text. */
  readonly asAdfs: boolean;
}

export interface MintedToken {
  /** What goes into RequestedSecurityToken. */
  readonly xml: Xml;
  /** Of the signed token, before any encryption. It is recorded, and spares a later signature check. */
  readonly digest: string;
}

/** One token from outside. Each method throws InvalidToken, and none but `checkSignature` proves anything. */
export interface TokenReader {
  /** Reads only what is needed to find the token's key, so that no part is refused before its signature is checked. */
  identify(): AssertionIdentity;
  read(): AssertionVariants;
  /** Equal to MintedToken's if the content is, however the token has been written out since. */
  digest(): string;
  checkSignature<Key extends TrustedKey>(trusted: readonly Key[]): Signed<Key>;
  /** Refuses what a service's own parser might read otherwise than we do. */
  requireUnambiguous(): void;
}

/** Text that looks as `mint` left it. Only its digest can prove that it is so, and `read` is for after that. */
export interface UnchangedToken {
  readonly id: string;
  digest(): string;
  read(): Assertion;
}

export interface TrustedKey {
  readonly certificate: X509Certificate;
}

export interface Signed<Key> {
  readonly key: Key;
  /**
   * Reads the assertion from the very bytes that the signature covers, or refuses a part of it. This is a step
   * of its own because nothing may be said about an encrypted token until its signature holds.
   */
  readonly read: () => AssertionVariants;
}

export { SIGNATURE_PREFIXES } from '../xml/signature/sign.js';
export const CIPHER_NAMES = Object.keys(CIPHERS) as CipherName[];
