import type { LdapSettings } from '../../settings/providers.js';

export interface Schema {
  readonly userFilter: string;
  readonly nameAttribute: string;
  readonly idAttribute: string;
  readonly claims: Readonly<Record<string, string>>;
  readonly groupFilter: string;
  /** If set, finds nested groups too, in one search. */
  readonly nestedGroupFilter?: string | undefined;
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
    stampAttributes: ['entryCSN', 'pwdAccountLockedTime'],
  },
  'active-directory': {
    userFilter:
      '(&(objectCategory=person)(objectClass=user)(|(sAMAccountName={name})(userPrincipalName={name})))',
    nameAttribute: 'sAMAccountName',
    idAttribute: 'objectGUID',
    claims: { ...PERSON, upn: 'userPrincipalName' },
    groupFilter: '(&(objectClass=group)(member={dn}))',
    nestedGroupFilter: '(&(objectClass=group)(member:1.2.840.113556.1.4.1941:={dn}))',
    stampAttributes: ['pwdLastSet', 'msDS-User-Account-Control-Computed'],
  },
};

export function schemaOf(settings: LdapSettings): Schema {
  const preset = PRESETS[settings.preset];
  return {
    userFilter: settings.userFilter ?? preset.userFilter,
    nameAttribute: settings.nameAttribute ?? preset.nameAttribute,
    idAttribute: settings.idAttribute ?? preset.idAttribute,
    claims: { ...preset.claims, ...settings.claims },
    groupFilter: settings.groupFilter ?? preset.groupFilter,
    nestedGroupFilter: settings.groupFilter || !settings.nestedGroups ? undefined : preset.nestedGroupFilter,
    stampAttributes: preset.stampAttributes,
  };
}
