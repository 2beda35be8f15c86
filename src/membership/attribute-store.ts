// The "Active Directory" store of claim rules.
import { quote } from '../base/text/text.js';
import { RuleFailure } from '../claims/rule-language/budget.js';
import type { AttributeStore } from '../claims/rule-language/directory-query.js';
import type { Directory } from './directory.js';

export function attributeStoreOf(directory: Directory): AttributeStore {
  return async (query) => {
    for (const { provider } of directory) {
      const values = await provider.queryAttributes?.(query);
      if (values) return values;
    }
    throw new RuleFailure(`no LDAP provider serves the domain ${quote(query.domain)}`);
  };
}
