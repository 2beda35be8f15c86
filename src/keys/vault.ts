import { hkdfSync, randomBytes } from 'node:crypto';
import { OperatorError } from '../base/operator-error.js';
import type { Settings } from '../settings/schema.js';
import { change, type Admin } from '../store/change.js';
import type { Sql } from '../store/database.js';
import { readState, saveSealedSecret } from '../store/state.js';
import { SECRET_LABEL } from './labels.js';
import {
  createKeyFile,
  masterKeyFile,
  masterKeySource,
  nextMasterKeyFile,
  readKeyFile,
  readMasterKey,
} from './master-key.js';
import { seal, unseal } from './sealing.js';

export interface Sealer {
  seal(label: string, plain: Buffer): string;
  open(label: string, sealed: string): Buffer;
}

export interface Vault {
  /** Seals with the master key that the database has now, which a rotation may have changed since the start. */
  sealer(sql: Sql): Promise<Sealer>;
  /** A key for one purpose that is the same on every node, and stays the same when the master key is rotated. */
  derivedKey(purpose: string): Buffer;
}

/** Creates the master key only for a database that has none. A wrong or missing one is never replaced. */
export async function openVault(admin: Admin, settings: Settings): Promise<Vault> {
  if (!(await readState(admin.database)).sealedSecret) await createSecret(admin, settings);
  let { masterKey, secret } = await unlock(admin.database, settings, undefined);
  const derived = new Map<string, Buffer>();
  return {
    async sealer(sql) {
      ({ masterKey, secret } = await unlock(sql, settings, masterKey));
      return sealerWith(masterKey);
    },
    derivedKey(purpose) {
      const key = derived.get(purpose) ?? Buffer.from(hkdfSync('sha256', secret, '', purpose, 32));
      derived.set(purpose, key);
      return key;
    },
  };
}

export function sealerWith(masterKey: Buffer): Sealer {
  return {
    seal: (label, plain) => seal(masterKey, label, plain),
    open(label, sealed) {
      const plain = unseal(masterKey, label, sealed);
      if (!plain)
        throw new OperatorError(`The master key does not open "${label}": its row has been altered.`);
      return plain;
    },
  };
}

function createSecret(admin: Admin, settings: Settings): Promise<void> {
  return change(admin, async ({ sql }) => {
    if ((await readState(sql)).sealedSecret) return;
    const masterKey = (await readMasterKey(settings)) ?? (await createKeyFile(masterKeyFile(settings)));
    await saveSealedSecret(sql, seal(masterKey, SECRET_LABEL, randomBytes(32)));
  });
}

async function unlock(
  sql: Sql,
  settings: Settings,
  held: Buffer | undefined,
): Promise<{ masterKey: Buffer; secret: Buffer }> {
  const { sealedSecret } = await readState(sql);
  // The last is right after a rotation that was cut short between its commit and the renaming of the file.
  for (const read of [
    () => held,
    () => readMasterKey(settings),
    () => readKeyFile(nextMasterKeyFile(settings)),
  ]) {
    const masterKey = await read();
    const secret = masterKey && unseal(masterKey, SECRET_LABEL, sealedSecret ?? '');
    if (masterKey && secret) return { masterKey, secret };
  }
  const problem = (await readMasterKey(settings))
    ? `The master key in ${masterKeySource(settings)} is wrong for this database.`
    : `The master key is missing: there is no ${masterKeyFile(settings)} and no TRUSTMINT_MASTER_KEY.`;
  throw new OperatorError(
    `${problem} Bring the one that the database was sealed with; a new one cannot open its keys.`,
  );
}
