// tokenGroups in the four forms that AD FS's store knows.
import type { Client, Entry } from 'ldapts';
import { RuleFailure } from '../../../../claims/rule-language/budget.js';
import type { Domain, Domains } from '../domains.js';
import { bytesOf, sidText, textOf } from '../entries.js';
import { entriesWithSids, HIDDEN_TOKEN_GROUPS, tokenGroupsOf } from '../security-groups.js';

const DOMAIN_LOCAL_BIT = 4;

export function groupNameIn(
  form: string,
  { netbiosName, dnsName }: Omit<Domain, 'dn'>,
  name: string,
): string {
  if (form === '') return name;
  return `${form === 'domainqualifiedname' ? netbiosName : dnsName}\\${name}`;
}

/** `form` is what stands in the brackets, in lower case. */
export async function tokenGroupsIn(
  form: string,
  client: Client,
  domains: Domains,
  entry: Entry,
): Promise<string[]> {
  const sids = await tokenGroupsOf(client, entry.dn);
  // A group or a contact may well have none.
  if (sids.length === 0 && textOf(entry, 'primaryGroupID')) throw new RuleFailure(HIDDEN_TOKEN_GROUPS);
  if (form === 'sid') return sids.map(sidText);

  const { home, hasSeveralDomains } = await domains.read(client);
  const groups = await entriesWithSids(client, home.dn, 'objectSid', sids, ['sAMAccountName', 'groupType']);
  if (hasSeveralDomains) await requireAllFound(client, home, sids, groups);
  const names: string[] = [];
  for (const group of groups) {
    const name = textOf(group, 'sAMAccountName');
    // AD FS names global and universal groups only. Built-in groups are domain-local too.
    if (name && !(Number(textOf(group, 'groupType')) & DOMAIN_LOCAL_BIT))
      names.push(groupNameIn(form, await domains.of(client, group.dn), name));
  }
  return names.sort();
}

/** A rule may deny by the name of another domain's universal group. A group's former SID needs no name. */
async function requireAllFound(client: Client, home: Domain, sids: Buffer[], groups: Entry[]): Promise<void> {
  const without = (wanted: Buffer[], entries: Entry[], attribute: string): Buffer[] => {
    const found = new Set(entries.flatMap((each) => bytesOf(each, attribute)).map(sidText));
    return wanted.filter((sid) => !found.has(sidText(sid)));
  };
  const others = without(sids, groups, 'objectSid');
  const [missing] = without(
    others,
    await entriesWithSids(client, home.dn, 'sIDHistory', others, []),
    'sIDHistory',
  );
  if (missing)
    throw new RuleFailure(
      `the group ${sidText(missing)} is not found under ${home.dn}. Use a global catalog, or tokenGroups(SID)`,
    );
}
