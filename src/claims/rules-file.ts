import { z } from 'zod';
import { OperatorError } from '../base/errors/operator-error.js';
import { textOfFile } from '../base/files/durable-files.js';
import { NOTHING, shownFieldsIn, whyInexact } from '../base/text/shown-fields.js';
import { checked, group, scalar, text } from '../settings/values.js';
import { parseYaml } from '../settings/yaml.js';
import { isMistypedShortName } from './claim-types.js';
import type { ClaimPolicy } from './release.js';
import { storableClaimRules, type RuleUse } from './rule-language/check.js';
import { asLines } from './rule-language/rule-set.js';
import { RuleError } from './rule-language/syntax.js';
import type { Rule } from './rules.js';
import { storableClaimType, storableText } from './storable.js';

const type = text.transform(storableClaimType);
// A rule that takes values away would, with a mistyped type, release them without a word.
const narrowedType = type.refine(
  (given) => !isMistypedShortName(given),
  'a URI or an exact short name, such as role',
);
const value = scalar('some text', (given) => storableText(given, 'A value in a rule'));
const patterns = z.preprocess((given) => [given].flat(), z.array(value));
const PAIRS = 'pairs of "old value: new value"';
// "rp show" prints them as a list of pairs.
const pairs = z.preprocess(
  (given) =>
    typeof given === 'object' && given !== null && !Array.isArray(given) ? Object.entries(given) : given,
  z.array(z.tuple([z.string(PAIRS), value], PAIRS), PAIRS),
);

const KINDS: Readonly<Record<string, z.ZodType<Rule>>> = {
  pass: group({ pass: type }),
  rename: group({ rename: type, to: type }),
  filter: group({ filter: narrowedType, keep: patterns.optional(), drop: patterns.optional() }).refine(
    ({ keep, drop }) => keep ?? drop,
    {
      path: ['keep'],
      error: 'given, unless drop is',
    },
  ),
  map: group({
    map: narrowedType,
    values: pairs,
    to: type.optional(),
  }),
  add: group({ add: type, value, ifRole: value.optional() }),
};

/** Every value is text here: a plain YAML reader would turn 007 into 7. */
const parse = (text: string, path: string): unknown => parseYaml(Buffer.from(text), path, 'failsafe');

/** The lines of one field, if the text is what "rp show" or "issuer show" prints. */
function shownLinesIn(text: string, path: string, name: string): string[] | undefined {
  const fields = shownFieldsIn(text);
  if (!fields) return undefined;
  if (fields.filter((field) => field.name === 'realm').length > 1)
    throw new OperatorError(`${path} shows several relying parties. Give one.`);
  const own = fields.filter((field) => field.name === name);
  if (!own[0]) throw noSuchRules(path, name);
  for (const { value, line } of own) {
    const problem = value.startsWith('{') ? undefined : whyInexact(value);
    if (problem) throw new OperatorError(`${path}, line ${line}: ${problem}`);
  }
  return own.map(({ value }) => value).filter((value) => value !== NOTHING);
}

/** The same with --json. No claim rule begins with a brace. */
function jsonLinesIn(text: string, path: string, name: string): string[] | undefined {
  if (!text.trimStart().startsWith('{')) return undefined;
  const lines = z.array(z.string()).safeParse((parse(text, path) as Record<string, unknown>)[name]);
  if (!lines.success) throw noSuchRules(path, name);
  return lines.data;
}

const noSuchRules = (path: string, name: string): Error =>
  new OperatorError(`${path} shows no ${name}. To have none, give "none" in the place of the file.`);

/** A file of rules, or what "rp show" prints, with or without --json. */
function listIn(text: string, path: string): unknown {
  const lines = text
    .split(/[\r\n]+/)
    .map((line) => line.trim())
    .filter(Boolean);
  const shown = shownLinesIn(text, path, 'rules');
  if (shown) return shown;
  if (lines.every((line) => /^{"(?!realm"|rules").*}$/.test(line))) return lines;
  const content = parse(text, path);
  if (content === null || content === '') return [];
  const isParty = typeof content === 'object' && 'realm' in content && 'rules' in content;
  return isParty ? content.rules : content;
}

/** Outside a YAML comment, in which somebody may have kept the old rule. */
const CLAIM_RULE =
  /^[^#\n]*(@Rule(Name|Template)\s*=|=>\s*(issue|add)\b)|^\s*(\w+\s*:\s*\[\s*((type|value|issuer)\s*[=!]|properties\s*\[)|((not\s+)?exists|count)\s*\()/im;

/** A party has one kind of rules or the other. */
export type Rules = Pick<ClaimPolicy, 'rules' | 'issuanceRules'>;

export const NO_RULES: Rules = { rules: [], issuanceRules: null };

/** YAML rules, or else AD FS's claim rule language. */
export function readRules(bytes: Buffer, path: string): Rules {
  const source = textOfFile(bytes, path);
  const asClaimRules = (text: string): Rules => ({
    rules: [],
    issuanceRules: claimRulesIn(text, path, 'issuance'),
  });
  let list: unknown;
  try {
    list = listIn(source, path);
    return { rules: rulesIn(list, path), issuanceRules: null };
  } catch (error) {
    if (isShownClaimRules(list)) return asClaimRules(list.join('\n'));
    if (Array.isArray(list) || shownFieldsIn(source) || !CLAIM_RULE.test(source)) throw error;
    return asClaimRules(source);
  }
}

const isShownClaimRules = (list: unknown): list is string[] =>
  Array.isArray(list) &&
  list.every((item) => typeof item === 'string' && !item.startsWith('{') && CLAIM_RULE.test(item));

/** `shownAs` is the field that holds them, if the file is what "rp show" prints. */
export function readClaimRules(bytes: Buffer, path: string, use: RuleUse, shownAs = 'rules'): string {
  const source = textOfFile(bytes, path);
  const lines = shownLinesIn(source, path, shownAs) ?? jsonLinesIn(source, path, shownAs);
  return claimRulesIn(lines?.join('\n') ?? source, path, use);
}

function claimRulesIn(source: string, path: string, use: RuleUse): string {
  try {
    return storableClaimRules(source, use);
  } catch (error) {
    throw error instanceof RuleError ? new OperatorError(`${path}, ${error.message}`) : error;
  }
}

function rulesIn(content: unknown, path: string): Rule[] {
  if (!Array.isArray(content))
    throw new OperatorError(`${path} must hold a list of rules, each beginning with "- ".`);
  return content.map((item: unknown, index) => ruleFrom(item, `Rule ${index + 1} in ${path}`, path));
}

/** One YAML rule, or the line of JSON that "rp show" prints for it. */
export function ruleFrom(item: unknown, place: string, path = place): Rule {
  const rule = typeof item === 'string' && item.startsWith('{') ? parse(item, path) : item;
  const kind = Object.entries(KINDS).find(
    ([verb]) => typeof rule === 'object' && rule !== null && verb in rule,
  )?.[1];
  if (!kind) throw new OperatorError(`${place} must have one of ${Object.keys(KINDS).join(', ')}.`);
  return checked(kind, rule, (member) => `${place}: ${member}`);
}

/** As "rp show" prints them, and as `readRules` takes them back. */
export function rulesAsLines({ rules, issuanceRules }: Rules): string[] {
  return issuanceRules === null ? rules.map((rule) => JSON.stringify(rule)) : asLines(issuanceRules);
}
