// The kinds of value in the file: how each is read, and what the JSON Schema says of it.
import type { z } from 'zod';
import { quote } from '../../../base/text/text.js';
import { storableClaimRules, type RuleUse } from '../../../claims/rule-language/check.js';
import { RuleError } from '../../../claims/rule-language/syntax.js';
import { ruleFrom, type Rules } from '../../../claims/rules-file.js';
import { requireStrongRsa } from '../../../keys/certificate.js';
import { readCertificates } from '../../../keys/files/certificate-files.js';
import { checked, flag, oneOf } from '../../../settings/values.js';
import { Mistake, type Problems } from './problems.js';
import { plainOf, type Value } from './tree.js';

export interface Reading {
  /** Of the field. */
  readonly name: string;
  /** Whether it is the output of "rp show" or its like. */
  readonly isShown: boolean;
  readonly problems: Problems;
}

export interface Kind<T> {
  readonly schema: Readonly<Record<string, unknown>>;
  readonly read: (value: Value, reading: Reading) => T;
}

const STRING = { type: 'string' };

function textOf({ text, isNull, line }: Value, { name }: Reading): string {
  if (isNull)
    throw new Mistake(line, `${name} is null. Leave it out for its default, or put the word in quotes.`);
  if (text === undefined)
    throw new Mistake(
      line,
      `${name} takes text here, and not a list or a group. Put text that holds ": " in quotes.`,
    );
  return text;
}

export const text = (storable: (given: string) => string = String): Kind<string> => ({
  schema: STRING,
  read: (value, reading) => storable(textOf(value, reading)),
});

export const parsed = <T>(type: z.ZodType<T>, schema: Kind<T>['schema'] = STRING): Kind<T> => ({
  schema,
  read: (value, reading) => checked(type, textOf(value, reading), () => reading.name),
});

export const yesOrNo = parsed(flag, { type: 'boolean' });

export const choice = <const T extends string>(choices: readonly T[]): Kind<T> =>
  parsed(oneOf(choices), { enum: choices });

export const DURATION = { anyOf: [{ ...STRING, pattern: '^\\s*(0\\s*$|\\d.*[A-Za-z:])' }, { const: 0 }] };

/** "rp show --json" prints null for these. */
export const optional = <T>({ schema, read }: Kind<T>): Kind<T | null> => ({
  schema,
  read: (value, reading) => (reading.isShown && value.isNull ? null : read(value, reading)),
});

export const list = <T>(item: Kind<T>): Kind<T[]> => ({
  schema: { type: 'array', items: item.schema },
  read({ items, line }, reading) {
    if (!items) throw new Mistake(line, `${reading.name} must be a list, such as [a, b] or [].`);
    return items.flatMap((each) => reading.problems.at(each.line, () => [item.read(each, reading)]) ?? []);
  },
});

/** DER, in base64. One that has expired is taken, as the flags take it. */
export const certificate: Kind<string> = {
  schema: { ...STRING, pattern: '^\\s*(-----BEGIN CERTIFICATE-----|MI)' },
  read(value, reading) {
    const [given, { name }] = [textOf(value, reading), reading];
    const fail = (problem: string): Error => new Mistake(value.line, `${name} ${problem}`);
    if (/^[0-9a-f]{40,64}$/i.test(given))
      throw fail(
        `has the thumbprint ${quote(given)}, which is not that of the stored certificate. Give the certificate as PEM, as "trustmint export" prints it.`,
      );
    if (given.includes('PRIVATE KEY-----'))
      throw fail('holds a private key. Remove it, and give only the certificate.');
    if (/^[^\n]*\.(pem|crt|cer|der)$/i.test(given))
      throw fail('names a file. Give the certificate itself, as PEM.');
    const [first, second] = readCertificates(Buffer.from(given), name);
    if (second)
      throw fail(
        'holds several certificates in one text. Give each that you mean by itself, without its chain.',
      );
    return requireStrongRsa(first, name).raw.toString('base64');
  },
};

export const claimRules = (use: RuleUse): Kind<string> => ({
  schema: STRING,
  read(value, reading) {
    const lines = reading.isShown ? value.items : undefined;
    try {
      return storableClaimRules((lines ?? [value]).map((each) => textOf(each, reading)).join('\n'), use);
    } catch (error) {
      if (!(error instanceof RuleError)) throw error;
      const line = value.isBlock ? value.line + error.line : lines?.[error.line - 1]?.line;
      throw new Mistake(
        line ?? value.line,
        `${reading.name}: ${line ? error.reason : `in its ${error.message}`}`,
      );
    }
  },
});

const PATTERNS = { anyOf: [STRING, { type: 'array', items: STRING }] };
const PAIRS = {
  anyOf: [
    { type: 'object', additionalProperties: STRING },
    { type: 'array', items: { type: 'array', items: STRING, minItems: 2, maxItems: 2 } },
  ],
};

const ruleSchema = (description: string, required: object, others: object = {}): object => ({
  description,
  type: 'object',
  properties: { ...required, ...others },
  required: Object.keys(required),
  additionalProperties: false,
});

const yamlRules = list({
  schema: {
    anyOf: [
      ruleSchema('Releases the claims of a type.', { pass: STRING }),
      ruleSchema('Releases the claims of a type under another type.', { rename: STRING, to: STRING }),
      ruleSchema(
        'Keeps or drops values. * stands for any text.',
        { filter: STRING },
        { keep: PATTERNS, drop: PATTERNS },
      ),
      ruleSchema('Replaces values.', { map: STRING, values: PAIRS }, { to: STRING }),
      ruleSchema('Adds a claim.', { add: STRING, value: STRING }, { ifRole: STRING }),
    ],
  },
  read: (value) => ruleFrom(plainOf(value), 'The rule'),
});

export const eitherRules: Kind<Rules> = {
  schema: { anyOf: [STRING, yamlRules.schema] },
  read(value, reading) {
    const areLines = reading.isShown && value.items?.[0]?.text?.startsWith('{') === false;
    return value.text !== undefined || areLines
      ? { rules: [], issuanceRules: claimRules('issuance').read(value, reading) }
      : { rules: yamlRules.read(value, reading), issuanceRules: null };
  },
};
