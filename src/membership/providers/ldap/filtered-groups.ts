// A user's roles by `groupFilter`.
import type { Client } from 'ldapts';
import type { LdapSettings } from '../../../settings/providers.js';
import { fillFilter, valuesOf } from './entries.js';
import type { Schema } from './presets.js';
import { searchAll } from './search.js';

const GROUPS_PER_SEARCH = 50;

/** Walks up from the user. A group is followed once, so a circle of groups ends. */
export async function findRoles(
  client: Client,
  settings: LdapSettings,
  schema: Schema,
  userDn: string,
): Promise<string[]> {
  const rolesByDn = new Map<string, string[]>();
  const pending = [userDn];
  while (pending.length > 0) {
    const filters = pending
      .splice(0, GROUPS_PER_SEARCH)
      .map((dn) => fillFilter(schema.groupFilter, '{dn}', dn));
    const options = {
      filter: `(|${filters.join('')})`,
      attributes: [settings.roleAttribute],
    };
    for (const group of await searchAll(client, settings.groupBaseDn ?? settings.baseDn, options)) {
      if (!rolesByDn.has(group.dn) && settings.nestedGroups) pending.push(group.dn);
      rolesByDn.set(group.dn, valuesOf(group, settings.roleAttribute));
    }
  }
  return [...rolesByDn.values()].flat();
}
