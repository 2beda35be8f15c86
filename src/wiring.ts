// The one place where the parts are put together and handed the clock, the log and the database.
import type { Log } from './base/log.js';
import type { Clock } from './base/time.js';
import { createMissingKeys, type KeyAdmin } from './keys/rotation.js';
import { openVault } from './keys/vault.js';
import { localProvider } from './membership/local/provider.js';
import { LOCAL } from './membership/principal.js';
import { rememberedPasswords } from './membership/remembered-passwords.js';
import type { Settings } from './settings/schema.js';
import type { Database } from './store/database.js';
import type { Role } from './store/embedded/ownership.js';
import { openDatabase } from './store/open.js';
import { shareStatements } from './store/shared-statements.js';
import { followRegistry } from './sts/registry.js';
import type { Sts } from './sts/scope.js';

export interface Surroundings {
  readonly settings: Settings;
  readonly clock: Clock;
  readonly log: Log;
  readonly operator: string;
}

export interface Trustmint extends Sts, KeyAdmin {
  readonly database: Database;
  close(): Promise<void>;
}

/** Creates and migrates what is missing. */
export async function openTrustmint(surroundings: Surroundings, role: Role): Promise<Trustmint> {
  const { settings } = surroundings;
  const database = await openDatabase(settings, role);
  try {
    const admin = { ...surroundings, database };
    const vault = await openVault(admin, settings);
    await createMissingKeys({ ...admin, vault });
    const shared = shareStatements(database);
    return {
      ...admin,
      vault,
      shared,
      membership: {
        directory: [{ name: LOCAL, domains: [], provider: localProvider(shared) }],
        remembered: rememberedPasswords(settings.rememberPasswords),
      },
      registry: followRegistry(database, shared, vault, settings),
      close: () => database.close(),
    };
  } catch (error) {
    await database.close();
    throw error;
  }
}

/** A server knows its own address only once it listens, and keeps it whatever other nodes announce. */
export function withPublicUrl(trustmint: Trustmint, publicUrl: string): Trustmint {
  const settings = { ...trustmint.settings, publicUrl };
  return {
    ...trustmint,
    settings,
    registry: followRegistry(trustmint.database, trustmint.shared, trustmint.vault, settings),
  };
}
