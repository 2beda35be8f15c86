// The "Active Directory" store of claim rules.
import { quote } from '../base/text/text.js';
import { RuleFailure } from '../claims/rule-language/budget.js';
import type { AttributeStore } from '../claims/rule-language/directory-query.js';
import { sourceNamed, type Directory, type Source } from './directory.js';

export function attributeStoreOf(directory: Directory): AttributeStore {
  return async (query) => {
    const named = sourceNamed(directory, query.domain);
    // An outage is thrown, so the next provider never answers in the place of one that is down.
    for (const source of new Set([...(named ? [named] : []), ...directory])) {
      const values = await source.provider.queryAttributes?.(query);
      if (!values) continue;
      requireOneMeaning(directory, source, query.domain);
      return values;
    }
    throw new RuleFailure(`no LDAP provider serves the domain ${quote(query.domain)}`);
  };
}

/** Two forests may both be CORP, and one's alice must not get the attributes of the other's. */
function requireOneMeaning(directory: Directory, chosen: Source, domain: string): void {
  const meant = chosen.provider.knownDomain?.(domain);
  const rival = directory.find(({ provider }) => (provider.knownDomain?.(domain) ?? meant) !== meant);
  if (rival)
    throw new RuleFailure(
      `the domain ${quote(domain)} means one thing to the provider "${chosen.name}" and another to "${rival.name}"`,
    );
}
