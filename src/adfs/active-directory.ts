// The built-in claims provider trust. It is no partner, but every party's rules start from what its rules issue.
import { CLAIM_TYPES, WINDOWS_TYPES } from '../claims/claim-types.js';
import { AD_AUTHORITY } from '../claims/rule-language/claim.js';
import { typesMadeBy } from '../claims/rule-language/rule-set.js';
import type { ClaimRule } from '../claims/rule-language/syntax.js';
import { identifiersOf } from './identifiers.js';
import { reportOtherProperties } from './other-properties.js';
import { sortRules } from './rules.js';
import type { Trust } from './trust.js';

const SUPPLIED = [...Object.values(WINDOWS_TYPES), CLAIM_TYPES.name, CLAIM_TYPES.upn];

export const isActiveDirectory = (trust: Trust): boolean =>
  trust.kind === 'claims provider' && identifiersOf(trust)[0]?.trim().toUpperCase() === AD_AUTHORITY;

const passesOn = ({ verb, action, conditions }: ClaimRule): boolean =>
  verb === 'issue' &&
  action.kind === 'copy' &&
  conditions.length === 1 &&
  conditions.every(({ tests }) => tests.every(({ part }) => part === 'type' || part === 'issuer'));

/** Gives the claim types that its rules make, and that a party's rules will not find here. */
export function reviewActiveDirectory(trust: Trust): string[] {
  trust.report('note', 'This is no partner. Add the directory to trustmint.yaml as an LDAP provider.');
  if (trust.flag('Enabled') === false)
    trust.report(
      'warning',
      "The trust is disabled in AD FS. An LDAP provider would let the directory's users in.",
    );
  const { rules, refused } = sortRules(trust, 'AcceptanceTransformRules', 'acceptance');
  const further = rules.filter((rule) => !passesOn(rule));
  for (const text of [...further.map((rule) => rule.text), ...refused.map(({ rule }) => rule)])
    trust.report(
      'warning',
      'This acceptance rule does more than pass a claim on, and does not run here. Copy it into the rules of each party that depends on it.',
      text,
    );
  const passed = rules.filter(passesOn);
  const withheld = passed.some(({ conditions }) => conditions[0]?.tests.every(({ part }) => part !== 'type'))
    ? []
    : SUPPLIED.filter((type) => !passed.some((rule) => typesMadeBy(rule).includes(type)));
  if (withheld[0])
    trust.report(
      'warning',
      `The acceptance rules do not pass on every ${withheld.map((type) => type.split('/').at(-1)).join(', ')}. Here the rules of each party see them all, and may issue more.`,
    );
  for (const name of ['IsLocal', 'SignatureAlgorithm']) trust.value(name);
  reportOtherProperties(trust);
  // A rule that cannot run may not even parse, so each of its strings counts as a type that it could make.
  const strings = refused.flatMap(({ rule }) => rule.slice(rule.indexOf('=>')).split('"'));
  return [...further.filter(({ action }) => action.kind !== 'copy').flatMap(typesMadeBy), ...strings];
}
