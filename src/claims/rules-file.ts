import { z } from 'zod';
import { OperatorError } from '../base/operator-error.js';
import { checked, group, scalar, text } from '../settings/values.js';
import { parseYaml } from '../settings/yaml.js';
import { isMistypedShortName } from './claim-types.js';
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
    values: z
      .record(z.string(), value, 'pairs of "old value: new value"')
      .transform((pairs) => Object.entries(pairs)),
    to: type.optional(),
  }),
  add: group({ add: type, value, ifRole: value.optional() }),
};

export function readRules(bytes: Buffer, path: string): Rule[] {
  // Every value is text here: a plain YAML reader would turn 007 into 7.
  const content = parseYaml(bytes, path, 'failsafe') ?? [];
  if (!Array.isArray(content))
    throw new OperatorError(`${path} must hold a list of rules, each beginning with "- ".`);
  return content.map((rule: unknown, index) => {
    const place = `Rule ${index + 1} in ${path}`;
    const kind = Object.entries(KINDS).find(
      ([verb]) => typeof rule === 'object' && rule !== null && verb in rule,
    )?.[1];
    if (!kind) throw new OperatorError(`${place} must have one of ${Object.keys(KINDS).join(', ')}.`);
    return checked(kind, rule, (member) => `${place}: ${member}`);
  });
}
