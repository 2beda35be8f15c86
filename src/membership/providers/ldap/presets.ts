import { claimTypeOf, WINDOWS_TYPES } from '../../../claims/claim-types.js';
import type { LdapSettings } from '../../../settings/providers.js';

export interface Schema {
  readonly userFilter: string;
  readonly nameAttribute: string;
  readonly idAttribute: string;
  readonly claims: Readonly<Record<string, string>>;
  readonly groupFilter: string;
  /** Whether roles are Active Directory's security groups, and not what `groupFilter` finds. */
  readonly hasSecurityGroups: boolean;
  readonly hasWindowsLogon: boolean;
  /** May name a user whose `nameAttribute` is shared. */
  readonly otherNameAttributes: readonly string[];
  /** The first changes whenever the password does; the others whenever a bind might end differently. */
  readonly stampAttributes: readonly string[];
}

const PERSON = { email: 'mail', givenname: 'givenName', surname: 'sn' };

const PRESETS: Readonly<Record<LdapSettings['preset'], Schema>> = {
  openldap: {
    userFilter: '(&(objectClass=person)(uid={name}))',
    nameAttribute: 'uid',
    idAttribute: 'entryUUID',
    claims: PERSON,
    groupFilter: '(|(member={dn})(uniqueMember={dn}))',
    hasSecurityGroups: false,
    hasWindowsLogon: false,
    otherNameAttributes: [],
    stampAttributes: ['entryCSN', 'pwdAccountLockedTime'],
  },
  'active-directory': {
    userFilter:
      '(&(objectCategory=person)(objectClass=user)(|(sAMAccountName={name})(userPrincipalName={name})))',
    nameAttribute: 'sAMAccountName',
    idAttribute: 'objectGUID',
    claims: { ...PERSON, upn: 'userPrincipalName' },
    groupFilter: '(&(objectClass=group)(member={dn}))',
    hasSecurityGroups: true,
    hasWindowsLogon: true,
    otherNameAttributes: ['userPrincipalName'],
    stampAttributes: ['pwdLastSet', 'msDS-User-Account-Control-Computed'],
  },
};

/** The types that a user gains from the Windows logon. One that `claims` maps keeps the operator's values. */
export function logonTypesOf({ hasWindowsLogon, claims }: Schema): string[] {
  const mapped = Object.keys(claims).map(claimTypeOf);
  return hasWindowsLogon ? Object.values(WINDOWS_TYPES).filter((type) => !mapped.includes(type)) : [];
}

export function schemaOf(settings: LdapSettings): Schema {
  const preset = PRESETS[settings.preset];
  return {
    userFilter: settings.userFilter ?? preset.userFilter,
    nameAttribute: settings.nameAttribute ?? preset.nameAttribute,
    idAttribute: settings.idAttribute ?? preset.idAttribute,
    claims: { ...preset.claims, ...settings.claims },
    groupFilter: settings.groupFilter ?? preset.groupFilter,
    hasSecurityGroups: preset.hasSecurityGroups && !settings.groupFilter,
    hasWindowsLogon: preset.hasWindowsLogon,
    otherNameAttributes: preset.otherNameAttributes,
    stampAttributes: preset.stampAttributes,
  };
}
