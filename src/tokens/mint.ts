import { hash, randomUUID } from 'node:crypto';
import { signEnveloped, type Signer } from '../xml/sign.js';
import type { Xml } from '../xml/write.js';
import type { TokenContent } from './assertion.js';
import type { FormatName } from './formats.js';
import { draftSaml11 } from './saml11-writer.js';
import { draftSaml2 } from './saml2-writer.js';

const DRAFTERS: Readonly<Record<FormatName, (token: TokenContent) => (signature?: Xml) => Xml>> = {
  saml2: draftSaml2,
  saml11: draftSaml11,
};

/** The time comes first so that the index of tokens grows at one end; SAML asks for 128 random bits or more. */
export function newTokenId(now: Date): string {
  const random = (randomUUID() + randomUUID().slice(0, 8)).replaceAll('-', '');
  return `_${now.getTime().toString(16).padStart(12, '0')}${random}`;
}

/** The signed assertion, in canonical form. */
export function mint(format: FormatName, token: TokenContent, signer: Signer): Promise<Xml> {
  return signEnveloped(token.id, DRAFTERS[format](token), signer);
}

/** Of the whole token, signature included. */
export function digestOfToken(canonical: Xml): string {
  return hash('sha256', canonical.markup, 'base64');
}

/** If the text looks as `mint` left it, the ID that it claims. Only its digest can prove that it is so. */
export function idIfAsMinted(text: string): string | undefined {
  // Canonical form has no empty-element tags, and most other writers make some.
  return text.includes('/>') ? undefined : /^<[^>]{0,200}ID="(_[\da-f]{52})"/.exec(text)?.[1];
}

/** Only for text that is known to come from `mint`, in which no value can hold a tag. */
export function withoutSignature(minted: string): string {
  const end = '</ds:Signature>';
  return minted.slice(0, minted.indexOf('<ds:Signature ')) + minted.slice(minted.indexOf(end) + end.length);
}
