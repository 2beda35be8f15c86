import { join, resolve } from 'node:path';
import { z } from 'zod';
import { readFileIfPresent } from '../base/files.js';
import { OperatorError } from '../base/operator-error.js';
import { resolveReferences, type Environment } from './references.js';
import { settingsSchema, type Settings } from './schema.js';
import { checked } from './values.js';
import { parseYaml } from './yaml.js';

type Tree = Record<string, unknown>;

/** `home`, and any top-level setting by its name. */
export type SettingFlags = Readonly<Record<string, string | undefined>>;

/** Every setting's dotted name. */
export const SETTING_NAMES: readonly string[] = Object.entries(settingsSchema.shape).flatMap(
  ([name, schema]) =>
    schema instanceof z.ZodPrefault && schema.unwrap() instanceof z.ZodObject
      ? Object.keys((schema.unwrap() as z.ZodObject).shape).map((member) => `${name}.${member}`)
      : [name],
);

export function variableFor(setting: string): string {
  return `TRUSTMINT_${setting.replace(/[A-Z]/g, '_$&').replace('.', '_').toUpperCase()}`;
}

/** Flags beat variables, which beat the file. */
export async function loadSettings(flags: SettingFlags, environment: Environment): Promise<Settings> {
  const home = resolve(flags.home ?? (environment.TRUSTMINT_HOME || '.'));
  const file = join(home, 'trustmint.yaml');
  const tree = await readSettingsFile(file);
  const sources = new Map<string, string>();

  for (const name of SETTING_NAMES) {
    const value = flags[name] ?? (environment[variableFor(name)] || undefined);
    if (value === undefined) continue;
    const flagName = `--${name.replace(/[A-Z]/g, '-$&').toLowerCase()}`;
    sources.set(name, flags[name] === undefined ? variableFor(name) : flagName);
    const [outer = '', inner] = name.split('.');
    if (inner) tree[outer] = { ...(tree[outer] as Tree | undefined), [inner]: value };
    else tree[outer] = name === 'providers' ? parseYaml(Buffer.from(value), variableFor(name)) : value;
  }

  const placeOf = (path: string): string =>
    `The setting ${path} (from ${sources.get(path.replace(/\.\d+.*/, '')) ?? file})`;
  return { ...checked(settingsSchema, await resolveReferences(tree, home, environment), placeOf), home };
}

async function readSettingsFile(file: string): Promise<Tree> {
  const bytes = await readFileIfPresent(file);
  const content = (bytes && parseYaml(bytes, file)) ?? {};
  if (typeof content !== 'object' || Array.isArray(content)) {
    throw new OperatorError(`${file} must hold settings, one "name: value" on a line.`);
  }
  // A name with nothing after it is what remains when its members are commented out.
  return Object.fromEntries(Object.entries(content).filter(([, value]) => value !== null));
}
