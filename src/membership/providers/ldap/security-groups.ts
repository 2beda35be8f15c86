// A user's roles in Active Directory: the groups that Windows itself would put in their logon token.
import {
  AndFilter,
  EqualityFilter,
  FilterParser,
  OrFilter,
  type Client,
  type Entry,
  type Filter,
} from 'ldapts';
import type { LdapSettings } from '../../../settings/providers.js';
import { bytesOf, valuesOf } from './entries.js';
import { ALL_AS_BYTES, readEntry, searchAll, unlessRefused } from './search.js';

export const PRIMARY_GROUP_ATTRIBUTES = ['objectSid', 'primaryGroupID'];

const SECURITY_GROUP = '(&(objectClass=group)(groupType:1.2.840.113556.1.4.803:=2147483648))';
/** Well within a domain controller's limits on the size of a request and of its answer. */
const SIDS_PER_SEARCH = 200;

export const HIDDEN_TOKEN_GROUPS =
  'bindDn may not read the tokenGroups of the user. It needs the right to read tokenGroups and ' +
  'tokenGroupsGlobalAndUniversal: add it to the "Windows Authorization Access Group" of the user\'s domain';

const hasSid = (value: Buffer): Filter => new EqualityFilter({ attribute: 'objectSid', value });

function* inBatches(filters: readonly Filter[]): Generator<Filter> {
  for (let start = 0; start < filters.length; start += SIDS_PER_SEARCH)
    yield new OrFilter({ filters: filters.slice(start, start + SIDS_PER_SEARCH) });
}

export async function securityGroupRoles(
  client: Client,
  settings: LdapSettings,
  user: Entry,
  tokenGroups: readonly Buffer[],
): Promise<string[]> {
  const { groupBaseDn = settings.baseDn, roleAttribute, nestedGroups } = settings;
  if (nestedGroups && tokenGroups.length === 0) throw new Error(HIDDEN_TOKEN_GROUPS);
  const wanted = nestedGroups
    ? tokenGroups.map(hasSid)
    : [new EqualityFilter({ attribute: 'member', value: user.dn }), hasSid(primaryGroupOf(user))];
  const roles: string[] = [];
  for (const anyOf of inBatches(wanted)) {
    const filter = new AndFilter({ filters: [anyOf, FilterParser.parseString(SECURITY_GROUP)] });
    for (const group of await searchAll(client, groupBaseDn, { filter, attributes: [roleAttribute] }))
      if (!isBuiltInElsewhere(group.dn, user.dn)) roles.push(...valuesOf(group, roleAttribute));
  }
  return roles;
}

/** Every user has a primary group, so an empty answer is a hidden one. */
export async function tokenGroupsOf(client: Client, dn: string): Promise<Buffer[]> {
  const entry = await unlessRefused(readEntry(client, dn, ['tokenGroups']));
  return entry ? bytesOf(entry, 'tokenGroups') : [];
}

/** Their values are bytes. */
export async function entriesWithSids(
  client: Client,
  base: string,
  attribute: string,
  sids: readonly Buffer[],
  others: readonly string[],
): Promise<Entry[]> {
  const options = { attributes: [attribute, ...others], explicitBufferAttributes: ALL_AS_BYTES };
  const entries: Entry[] = [];
  for (const filter of inBatches(sids.map((value) => new EqualityFilter({ attribute, value }))))
    entries.push(...(await searchAll(client, base, { ...options, filter })));
  return entries;
}

/** It lists no members. Its SID is the user's, with another number at the end. */
function primaryGroupOf(user: Entry): Buffer {
  const [sid, number] = PRIMARY_GROUP_ATTRIBUTES.map((attribute) => valuesOf(user, attribute)[0]);
  if (!sid || !number) throw new Error('bindDn may not read the objectSid and primaryGroupID of the user');
  const group = Buffer.from(sid, 'base64');
  group.writeUInt32LE(Number(number), group.length - 4);
  return group;
}

/** Built-in groups have the same SIDs in every domain, and a global catalog finds them all. */
function isBuiltInElsewhere(groupDn: string, userDn: string): boolean {
  const domain = /,CN=Builtin((?:,DC=[^,]+)+)$/i.exec(groupDn)?.[1];
  return domain !== undefined && domain.toLowerCase() !== /(?:,DC=[^,]+)+$/i.exec(userDn)?.[0].toLowerCase();
}
