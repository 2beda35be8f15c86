// Answers the queries of claim rules.
import type { Client, Entry } from 'ldapts';
import { foldName, quote } from '../../../../base/text/text.js';
import { RuleFailure } from '../../../../claims/rule-language/budget.js';
import { TOKEN_GROUPS, type DirectoryQuery } from '../../../../claims/rule-language/directory-query.js';
import type { LdapSettings } from '../../../../settings/providers.js';
import { dnsNameOf, type Domains } from '../domains.js';
import { bytesOf, fillFilter } from '../entries.js';
import { findRoles } from '../filtered-groups.js';
import type { Schema } from '../presets.js';
import { ALL_AS_BYTES, readEntry, searchAll } from '../search.js';
import type { Servers } from '../servers.js';
import { parseFilter } from './filter.js';
import { groupNameIn, tokenGroupsIn } from './token-groups.js';
import { claimValueOf, Syntaxes } from './values.js';

const MAX_ENTRIES = 5000;
/** Active Directory works these out only for an entry that is read by itself. */
const NEEDS_BASE_SEARCH = /^(tokenGroups.+|msDS-tokenGroupNames.*|msDS-member(Of)?Transitive)$/i;
const DISTINGUISHED_NAME = /^(distinguishedName|dn)$/i;

/** `domains` is for Active Directory only. */
export function queryAnswerer(
  settings: LdapSettings,
  schema: Schema,
  servers: Servers,
  domains: Domains | undefined,
): (query: DirectoryQuery) => Promise<string[][] | undefined> {
  const syntaxes = new Syntaxes();
  const aliases = [settings.name, ...settings.domains].map(foldName);
  const serves = (domain: string): boolean => aliases.includes(foldName(domain)) || !!domains?.named(domain);

  async function entriesFor(client: Client, query: DirectoryQuery, attributes: string[]): Promise<Entry[]> {
    const { filter, account } = query;
    const domain = domains?.named(query.domain);
    // Some servers take a NUL for the end of the name.
    if (!filter && (account.trim() === '' || account.includes('\0'))) return [];
    const found = await searchAll(
      client,
      domain?.dn ?? settings.baseDn,
      {
        filter: filter
          ? parseFilter(filter)
          : fillFilter(domain ? '(sAMAccountName={name})' : schema.userFilter, '{name}', account),
        attributes: attributes.length > 0 ? attributes : ['1.1'],
        explicitBufferAttributes: ALL_AS_BYTES,
      },
      MAX_ENTRIES,
    );
    // A global catalog also searches the domains below.
    const entries = found.filter(({ dn }) => !domain || dnsNameOf(dn) === domain.dnsName);
    if (!filter && entries.length > 1)
      throw new RuleFailure(`more than one entry has the name ${quote(account)}`);
    return entries;
  }

  async function groupsOf(client: Client, entry: Entry, form: string): Promise<string[]> {
    if (domains) return tokenGroupsIn(form, client, domains, entry);
    if (form === 'sid') throw new RuleFailure(`the groups of the provider "${settings.name}" have no SIDs`);
    const netbiosName = settings.name;
    const domain = { netbiosName, dnsName: dnsNameOf(settings.baseDn) || netbiosName };
    return (await findRoles(client, settings, schema, entry.dn))
      .sort()
      .map((role) => groupNameIn(form, domain, role));
  }

  async function valuesOf(client: Client, entry: Entry, attribute: string): Promise<string[]> {
    const [isTokenGroups, form = ''] = TOKEN_GROUPS.exec(attribute) ?? [];
    if (isTokenGroups) return groupsOf(client, entry, form.toLowerCase());
    if (DISTINGUISHED_NAME.test(attribute)) return [entry.dn];
    let values = bytesOf(entry, attribute);
    // A server answers an OID, or a second name such as surname, under the attribute's first name.
    const mayBeRenamed = /^\d/.test(attribute) || !domains;
    if (values.length === 0 && (mayBeRenamed || NEEDS_BASE_SEARCH.test(attribute))) {
      const alone = await readEntry(client, entry.dn, [attribute]);
      values = Object.keys(alone).flatMap((name) =>
        name === 'dn' || name.includes(';') ? [] : bytesOf(alone, name),
      );
    }
    if (values.length === 0) return [];
    const syntax = await syntaxes.of(client, (await domains?.read(client))?.schemaDn, attribute);
    return values.map((value) => claimValueOf(value, syntax));
  }

  return async (query) => {
    if (!serves(query.domain) && (!domains || domains.remembered())) return undefined;
    return servers.search(async (client) => {
      await domains?.read(client);
      if (!serves(query.domain)) return undefined;
      const plain = query.attributes.filter(
        (name) => ![TOKEN_GROUPS, NEEDS_BASE_SEARCH, DISTINGUISHED_NAME].some((kind) => kind.test(name)),
      );
      const entries = await entriesFor(client, query, domains ? [...plain, 'primaryGroupID'] : plain);
      const answer: string[][] = [];
      for (const attribute of query.attributes) {
        const values: string[][] = [];
        for (const entry of entries) values.push(await valuesOf(client, entry, attribute));
        answer.push(values.flat());
      }
      return answer;
    });
  };
}
