const IDENTITY = 'http://schemas.xmlsoap.org/ws/2005/05/identity/claims';

/** The usual Microsoft claim types, by the short names that commands and rules accept for them. */
export const CLAIM_TYPES = {
  name: `${IDENTITY}/name`,
  email: `${IDENTITY}/emailaddress`,
  role: 'http://schemas.microsoft.com/ws/2008/06/identity/claims/role',
  givenname: `${IDENTITY}/givenname`,
  surname: `${IDENTITY}/surname`,
  upn: `${IDENTITY}/upn`,
  nameidentifier: `${IDENTITY}/nameidentifier`,
} as const;

const BY_SHORT_NAME = new Map<string, string>([
  ...Object.entries(CLAIM_TYPES),
  ['emailaddress', CLAIM_TYPES.email],
]);

export function claimTypeOf(nameOrUri: string): string {
  return BY_SHORT_NAME.get(nameOrUri.toLowerCase()) ?? nameOrUri;
}

/** Whether it is a short name but for a plural, a full stop or the width of its letters. */
export function isMistypedShortName(type: string): boolean {
  return BY_SHORT_NAME.has(
    type
      .normalize('NFKC')
      .toLowerCase()
      .replace(/s?[.,;]?$/, ''),
  );
}

/** The short name if it has one. */
export function shortNameOf(type: string): string {
  return Object.entries(CLAIM_TYPES).find(([, uri]) => uri === type)?.[0] ?? type;
}
