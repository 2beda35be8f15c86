// A mistyped home, or a forgotten database URL, must not pass for an installation with nothing in it.
import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Command } from 'commander';
import { OperatorError } from '../base/errors/operator-error.js';
import { nearMiss } from '../base/text/text.js';
import { masterKeyFile } from '../keys/master/master-key.js';
import { SETTINGS_FILE } from '../settings/near-misses.js';
import type { Settings } from '../settings/schema.js';
import { embeddedDatabaseExists } from '../store/open.js';

/** Any other command only reads, or changes something that a new installation would not have. */
const FOUNDING_COMMANDS = [
  'init',
  'user add',
  'user import',
  'rp add',
  'issuer add',
  'apply',
  'keys import',
  'keys rotate',
];

export function mayCreateInstallation(command: Command | undefined): boolean {
  const path = command?.parent?.parent ? `${command.parent.name()} ${command.name()}` : command?.name();
  return FOUNDING_COMMANDS.includes(path ?? '');
}

/** Without the password that the URL may hold. */
export function placeOf({ home, databaseUrl }: Settings): string {
  if (!databaseUrl) return home;
  const url = URL.canParse(databaseUrl) ? new URL(databaseUrl) : undefined;
  return `the PostgreSQL database ${url ? url.host + url.pathname : 'of databaseUrl'}, with the home ${home}`;
}

export class NoInstallation extends OperatorError {}

export function noInstallation(settings: Settings): OperatorError {
  return new NoInstallation(
    `There is no Trustmint installation in ${placeOf(settings)}, and nothing was created. ${likelyCause(settings)} ` +
      'To make a new one, run "trustmint init" or "trustmint serve". To load a backup, run "trustmint restore FILE" instead.',
  );
}

export function newInstallationNotice(settings: Settings): string {
  const check = settings.databaseUrl ? 'databaseUrl' : '--home, TRUSTMINT_HOME and TRUSTMINT_DATABASE_URL';
  return `Created a new installation in ${placeOf(settings)}. If you meant one that exists, check ${check}.`;
}

function likelyCause(settings: Settings): string {
  if (settings.databaseUrl) return 'The database is empty: check its name in databaseUrl.';
  if (existsSync(masterKeyFile(settings)))
    return 'It has a master key but no embedded database: if it uses PostgreSQL, set TRUSTMINT_DATABASE_URL.';
  const nearby = homeNear(settings.home);
  if (nearby) return `Did you mean --home ${nearby}?`;
  const fact = existsSync(settings.home) ? '' : 'That folder does not exist. ';
  return `${fact}The home is --home, or TRUSTMINT_HOME, or the current folder.`;
}

const isHome = (folder: string): boolean =>
  embeddedDatabaseExists(folder) ||
  [SETTINGS_FILE, join('keys', 'master.key')].some((name) => existsSync(join(folder, name)));

function homeNear(home: string): string | undefined {
  const parent = dirname(home);
  const sibling = nearMiss(basename(home), namesIn(parent));
  const children = namesIn(home).map((name) => join(home, name));
  return [...(sibling ? [join(parent, sibling)] : []), parent, dirname(parent), ...children].find(
    (folder) => folder !== home && isHome(folder),
  );
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}
