// What is accepted in AD FS's claim rule language, and can hardly be what was meant.
import { printable, quote } from '../../base/text/text.js';
import { ADFS_TYPES } from '../../claims/claim-types.js';
import { unsuppliedTypesIn, type RuleUse } from '../../claims/rule-language/check.js';
import { STRING_TYPE } from '../../claims/rule-language/claim.js';
import { ruleSetOf } from '../../claims/rule-language/rule-set.js';
import { labelOf } from '../../claims/rule-language/syntax.js';
import type { ProviderSettings } from '../../settings/providers.js';

/** `place` says which rules they are, such as "--rules". */
export function claimRuleWarnings(
  place: string,
  text: string,
  use: RuleUse,
  providers: readonly ProviderSettings[],
): string[] {
  const { rules, queries, typesIssued } = ruleSetOf(text);
  const warnings: string[] = [];
  if ((use === 'authorization' || typesIssued.has(ADFS_TYPES.deny)) && !typesIssued.has(ADFS_TYPES.permit))
    warnings.push('no rule issues a permit, so they let nobody in.');
  if (queries.size > 0 && !providers.some(({ type }) => type === 'ldap'))
    warnings.push(
      'they query Active Directory, and no LDAP provider is configured. A user for whom such a rule fires gets no token.',
    );
  for (const type of unsuppliedTypesIn(rules))
    warnings.push(`Trustmint does not supply the claim ${quote(type)}, so no test finds it.`);
  for (const rule of rules) {
    const { action, verb } = rule;
    if (action.kind !== 'new' || verb !== 'issue') continue;
    const [label, { type, value, valueType }] = [printable(labelOf(rule)), action.fields];
    if (type === ADFS_TYPES.permit && typeof value === 'string' && value.toLowerCase() === 'false')
      warnings.push(
        `${label} permits, although its value is "false". To refuse, issue "${ADFS_TYPES.deny}".`,
      );
    if (use === 'issuance' && typeof valueType === 'string' && valueType !== STRING_TYPE)
      warnings.push(`${label} sets a ValueType. Later rules see it, but in a token every value is a string.`);
  }
  return warnings.map((warning) => `${place}: ${warning}`);
}
