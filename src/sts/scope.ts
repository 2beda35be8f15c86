import type { Call } from '../base/call.js';
import type { Log } from '../base/log.js';
import type { Vault } from '../keys/vault.js';
import type { Membership } from '../membership/login.js';
import type { Settings } from '../settings/schema.js';
import type { Sql } from '../store/database.js';
import type { SharedStatements } from '../store/shared-statements.js';
import type { Registry } from './registry.js';

/** The parts that the rules work with. */
export interface Sts {
  readonly settings: Settings;
  readonly log: Log;
  readonly database: Sql;
  readonly shared: SharedStatements;
  readonly vault: Vault;
  readonly membership: Membership;
  readonly registry: () => Promise<Registry>;
}

/** One request's view: it keeps the same registry from start to end. */
export interface Scope {
  readonly sts: Sts;
  readonly call: Call;
  readonly registry: Registry;
}

export async function scopeOf(sts: Sts, call: Call): Promise<Scope> {
  return { sts, call, registry: await sts.registry() };
}
