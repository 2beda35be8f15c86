export const SAML2 = 'urn:oasis:names:tc:SAML:2.0:assertion';
export const SAML11 = 'urn:oasis:names:tc:SAML:1.0:assertion';

const PROFILE = 'http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile';

export type FormatName = 'saml2' | 'saml11';

export interface TokenFormat {
  /** Also the TokenType that a reply names when the request named none: MSAL knows no other spelling. */
  readonly namespace: string;
  readonly profileType: string;
  /** The ValueType of a KeyIdentifier that refers to such a token. */
  readonly referenceType: string;
}

export const FORMATS: Readonly<Record<FormatName, TokenFormat>> = {
  saml2: { namespace: SAML2, profileType: `${PROFILE}-1.1#SAMLV2.0`, referenceType: `${PROFILE}-1.1#SAMLID` },
  saml11: {
    namespace: SAML11,
    profileType: `${PROFILE}-1.1#SAMLV1.1`,
    referenceType: `${PROFILE}-1.0#SAMLAssertionID`,
  },
};

export const FORMAT_NAMES = Object.keys(FORMATS) as FormatName[];

export function formatOfTokenType(uri: string): FormatName | undefined {
  return FORMAT_NAMES.find((name) => uri === FORMATS[name].namespace || uri === FORMATS[name].profileType);
}
