import { foldName, printable, quote } from '../../base/text/text.js';
import { CLAIM_TYPES, shortNameOf } from '../../claims/claim-types.js';
import { typeKnownAs, typeMisspeltAs } from '../../claims/likely-type.js';
import type { ClaimPolicy } from '../../claims/release.js';
import { rulesAsLines, type Rules } from '../../claims/rules-file.js';
import { matcherOf, typeMadeBy, typeReadBy, type Rule } from '../../claims/rules.js';
import {
  didYouMean,
  listAdvice,
  roleAdvice,
  unsuppliedRoleWarnings,
  unsuppliedTypeWarnings,
  type Supply,
} from './supply.js';

export function emptyRulesWarning(path: string, before: Rules): string {
  const removed = rulesAsLines(before);
  if (!removed[0]) return `${path} holds no rules: it is empty, or all comments.`;
  const loss = before.rules.some((rule) => 'filter' in rule)
    ? ', and what a filter held back is released'
    : '';
  return [
    `${path} is empty, or all comments. So the party now has no rules${loss}. "--rules none" says that on purpose. The rules were:`,
    ...removed.map((rule) => (before.issuanceRules === null ? `- ${rule}` : rule)),
  ].join('\n');
}

/** The values that claims of one type are known to have. */
interface Values {
  readonly known: readonly string[];
  readonly areAll: boolean;
}

/** Follows the types and roles through the rules, in their order. */
export function ruleWarnings({ release, rules }: ClaimPolicy, supply: Supply): string[] {
  const [present, released] = [new Set(supply.types), new Set(release)];
  const values = new Map<string, Values>([
    [CLAIM_TYPES.role, { known: supply.roles, areAll: supply.hasAllRoles }],
  ]);
  const valuesOf = (type: string | undefined): Values =>
    values.get(type ?? '') ?? { known: [], areAll: false };
  const renamedBy = new Map<string, number>();
  return rules.flatMap((rule, index) => {
    const [place, read, made] = [`Rule ${index + 1}`, typeReadBy(rule), typeMadeBy(rule)];
    const warnings = valueWarnings(place, rule, valuesOf(read ?? CLAIM_TYPES.role));
    if (read !== undefined) {
      const [name, renamer, later] = [quote(shortNameOf(read)), renamedBy.get(read), rules.slice(index + 1)];
      const unsupplied = unsuppliedTypeWarnings(place, read, present);
      const isUsed =
        released.has(read) || later.some((each) => !('filter' in each) && typeReadBy(each) === read);
      const isMadeLater = later.some((each) => typeMadeBy(each) === read && typeReadBy(each) !== read);
      if (renamer) warnings.push(`${place} never applies: rule ${renamer} has already renamed ${name}.`);
      else if (isMadeLater && !present.has(read))
        warnings.push(
          `${place} comes before the rule that makes ${name}, and so does not apply to it. Move it down.`,
        );
      else if (unsupplied[0]) warnings.push(...unsupplied);
      else if ('filter' in rule && !isUsed)
        warnings.push(
          `${place} filters ${name}, which is never released. Add it to --release, or "pass" it.`,
        );
    }
    if ('rename' in rule) {
      released.delete(rule.rename);
      renamedBy.set(rule.rename, index + 1);
    }
    if ('add' in rule && rule.ifRole !== undefined && !supply.roles.some(matcherOf([rule.ifRole])))
      warnings.push(...(rule.ifRole.includes('*') ? [] : unsuppliedRoleWarnings(place, rule.ifRole, supply)));
    if (made === undefined) return warnings;

    // A service may well want "mail" or "roles".
    const meant = made !== read && !typeKnownAs(made) && typeMisspeltAs(made);
    if (meant)
      warnings.push(`${place} makes a claim of the unusual type ${quote(made)}. ${didYouMean(meant)}`);
    const had =
      present.has(made) || made === read ? valuesOf(made) : { known: [], areAll: supply.hasAllTypes };
    const gained = 'rename' in rule ? valuesOf(read) : { known: valuesMadeBy(rule), areAll: true };
    values.set(made, { known: [...had.known, ...gained.known], areAll: had.areAll && gained.areAll });
    if (made !== read || 'rename' in rule) {
      present.add(made);
      renamedBy.delete(made);
    }
    released.add(made);
    return warnings;
  });
}

function valuesMadeBy(rule: Rule): string[] {
  if ('map' in rule) return rule.values.map(([, to]) => to);
  return 'add' in rule ? [rule.value] : [];
}

/** What a word processor or a slip in YAML leaves in a value, whatever its type. */
function slipAdvice(value: string): string | undefined {
  if (/^[“”„‘’‚«»`´]|[“”«»`´]$/.test(value))
    return `Only straight quotes are quotes in YAML, so these are part of the value.`;
  if (/(^|\s)[-–•]\s|\n/.test(value))
    return 'If it is meant as a list, begin each line with "- ", all indented alike.';
  if (printable(value) !== value || value !== value.trim())
    return 'It holds a hidden character, or has a space around it.';
  return listAdvice(value);
}

function unmatchedAdvice(value: string, { known, areAll }: Values): string | undefined {
  if (value === '' || known.some(matcherOf([value]))) return undefined;
  const advice = slipAdvice(value) ?? (known[0] && roleAdvice(value.replaceAll('*', ''), known));
  // A pattern may well be for values that are yet to come.
  return (
    advice ?? (areAll && !value.includes('*') ? 'No user has it, and no earlier rule makes it.' : undefined)
  );
}

function valueWarnings(place: string, rule: Rule, values: Values): string[] {
  const unmatched = (value: string, advice: string | undefined): string[] =>
    advice ? [`${place}: ${quote(value)} matches no known value. ${advice}`] : [];

  if ('map' in rule) {
    const keys = rule.values.map(([from]) => foldName(from));
    if (keys.length === 0) return [`${place} has no values to map.`];
    return rule.values.flatMap(([from], index) =>
      keys.includes(foldName(from), index + 1)
        ? [`${place} maps ${quote(from)} twice, since case is ignored. The last one counts.`]
        : unmatched(
            from,
            from.includes('*') ? 'A * is no wildcard in "map".' : unmatchedAdvice(from, values),
          ),
    );
  }
  const patterns = 'filter' in rule ? [...(rule.keep ?? []), ...(rule.drop ?? [])] : [];
  if ('add' in rule && rule.ifRole?.includes('*')) patterns.push(rule.ifRole);
  const warnings = patterns
    .filter((pattern) => !values.known.some(matcherOf([pattern])))
    .flatMap((pattern) =>
      /^\^|\$$|^\.[*+]|[-_ ]\.[*+]|\.\+|\\[dw.]\W|[|?]|^%|%$/.test(pattern)
        ? unmatched(pattern, 'It is no regular expression: only * has a meaning, and stands for any text.')
        : unmatched(pattern, unmatchedAdvice(pattern, values)),
    );
  if (!('filter' in rule)) return warnings;
  const { keep, drop = [] } = rule;
  if (keep?.every((pattern) => pattern === '' || drop.some((each) => each === '*' || each === pattern)))
    warnings.push(`${place} keeps nothing: "keep" is empty, or "drop" removes all that it matches.`);
  else if (!keep && drop.every((pattern) => pattern === ''))
    warnings.push(`${place} drops nothing: "drop" is empty.`);
  return warnings;
}
