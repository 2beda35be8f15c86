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

/** Beside those of the standards: the drafts of the token profile, and the version that people expect in the name. */
const OTHER_TOKEN_TYPES: Readonly<Record<FormatName, readonly string[]>> = {
  saml2: [`${SAML2}#Assertion`],
  saml11: [`${SAML11}#Assertion`, `${PROFILE}-1.0#SAMLV1.1`, 'urn:oasis:names:tc:SAML:1.1:assertion'],
};

const BY_TOKEN_TYPE = new Map(
  FORMAT_NAMES.flatMap((name) =>
    [FORMATS[name].namespace, FORMATS[name].profileType, ...OTHER_TOKEN_TYPES[name]].map(
      (uri) => [uri.toLowerCase(), name] as const,
    ),
  ),
);

export function formatOfTokenType(uri: string): FormatName | undefined {
  return BY_TOKEN_TYPE.get(uri.toLowerCase());
}
