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

const MICROSOFT = 'http://schemas.microsoft.com/ws/2008/06/identity/claims';

/** What AD FS knows of a Windows user before any rule has run, beside the name and the upn. */
export const WINDOWS_TYPES = {
  accountName: `${MICROSOFT}/windowsaccountname`,
  primarySid: `${MICROSOFT}/primarysid`,
  primaryGroupSid: `${MICROSOFT}/primarygroupsid`,
  groupSid: `${MICROSOFT}/groupsid`,
} as const;

/** Further types that have a meaning in claim rules. */
export const ADFS_TYPES = {
  authenticationMethod: `${MICROSOFT}/authenticationmethod`,
  authenticationInstant: `${MICROSOFT}/authenticationinstant`,
  clientIp: 'http://schemas.microsoft.com/2012/01/requestcontext/claims/x-ms-client-ip',
  permit: 'http://schemas.microsoft.com/authorization/claims/permit',
  deny: 'http://schemas.microsoft.com/authorization/claims/deny',
} as const;

const NOT_ATTRIBUTES: readonly string[] = [
  CLAIM_TYPES.nameidentifier,
  ADFS_TYPES.authenticationMethod,
  ADFS_TYPES.authenticationInstant,
  ADFS_TYPES.permit,
  ADFS_TYPES.deny,
];

/** Whether a claim that a rule issues becomes an attribute. The others are verdicts, or have a place of their own. */
export const isAttributeType = (type: string): boolean => !NOT_ATTRIBUTES.includes(type);
