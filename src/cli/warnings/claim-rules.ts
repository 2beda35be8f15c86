// What is accepted in AD FS's claim rule language, and can hardly be what was meant.
import { printable, quote } from '../../base/text/text.js';
import { ADFS_TYPES, CLAIM_TYPES, WINDOWS_TYPES } from '../../claims/claim-types.js';
import { isVerdict, unsuppliedTypesIn, type RuleUse } from '../../claims/rule-language/check.js';
import { STRING_TYPE } from '../../claims/rule-language/claim.js';
import { ruleSetOf, typesMadeBy, typesReadBy } from '../../claims/rule-language/rule-set.js';
import { labelOf, type ClaimRule } from '../../claims/rule-language/syntax.js';
import { schemaOf } from '../../membership/providers/ldap/presets.js';
import type { ProviderSettings } from '../../settings/providers.js';
import { typesOfProvider } from './supply.js';

const GROUP_TYPE = 'http://schemas.xmlsoap.org/claims/Group';

/** `place` says which rules they are, such as "--rules". Without `providers`, nothing is said that depends on them. */
export function claimRuleWarnings(
  place: string,
  text: string,
  use: RuleUse,
  providers?: readonly ProviderSettings[],
): string[] {
  const { rules, queries, typesIssued } = ruleSetOf(text);
  const warnings: string[] = [];
  if ((use === 'authorization' || typesIssued.has(ADFS_TYPES.deny)) && !typesIssued.has(ADFS_TYPES.permit))
    warnings.push('no rule issues a permit, so they let nobody in.');
  if (queries.size > 0 && providers?.every(({ type }) => type !== 'ldap'))
    warnings.push(
      'they query Active Directory, and no LDAP provider is configured. A user for whom such a rule fires gets no token.',
    );
  for (const type of typesIssued)
    if (/authorization\/claims\/permit\W*$/i.test(type) && !isVerdict(type))
      warnings.push(`${quote(type)} permits nobody. Write "${ADFS_TYPES.permit}".`);
  if (use !== 'acceptance') warnings.push(...unqueriedTypeWarnings(rules, providers ?? []));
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

/** "user show" lists these claims, so a rule that denies by one seems to work. */
function unqueriedTypeWarnings(
  rules: readonly ClaimRule[],
  providers: readonly ProviderSettings[],
): string[] {
  const directories = providers.filter((each) => each.type === 'ldap' && schemaOf(each).hasWindowsLogon);
  if (directories.length === 0) return [];
  const unseen = new Set([CLAIM_TYPES.role, GROUP_TYPE, ...directories.flatMap(typesOfProvider)]);
  for (const type of [CLAIM_TYPES.name, CLAIM_TYPES.upn, ...Object.values(WINDOWS_TYPES)])
    unseen.delete(type);
  return rules.flatMap((rule) => {
    const missed = typesReadBy(rule).filter((type) => unseen.has(type));
    for (const type of [...missed, ...typesMadeBy(rule)]) unseen.delete(type);
    return missed.map(
      (type) =>
        `${printable(labelOf(rule))} tests ${quote(type)}, which a user of Active Directory has only once an earlier rule has queried the directory for it.`,
    );
  });
}
