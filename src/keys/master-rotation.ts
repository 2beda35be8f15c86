import { rename } from 'node:fs/promises';
import { dirname } from 'node:path';
import { readFileIfPresent, syncToDisk, writeFileDurably } from '../base/files.js';
import { OperatorError } from '../base/operator-error.js';
import { change, type Change } from '../store/change.js';
import { listKeys, updateKey } from '../store/keys.js';
import { readState, saveSealedSecret } from '../store/state.js';
import { listUsersWithSealedPassword, saveSealedPassword } from '../store/users.js';
import { keyLabel, passwordLabel, SECRET_LABEL } from './labels.js';
import { createKeyFile, masterKeyFile, nextMasterKeyFile, readKeyFile, readMasterKey } from './master-key.js';
import type { KeyAdmin } from './rotation.js';
import { unseal } from './sealing.js';
import { sealerWith, type Sealer } from './vault.js';

/**
 * The new key is on disk before the database needs it, and the old one until the database no longer does, so a
 * crash at any point leaves a key that opens everything. Returns the file that the old key was moved to.
 */
export async function rotateMasterKey(
  admin: KeyAdmin,
  given: Buffer | undefined,
): Promise<string | undefined> {
  const { settings } = admin;
  if (settings.masterKey && !given) {
    throw new OperatorError(
      'The master key comes from TRUSTMINT_MASTER_KEY, which only you can change. Pipe the new one in, with --key-stdin.',
    );
  }
  await change(admin, async (at) => {
    await moveNextIntoPlace(admin, at);
    if (given && (await readMasterKey(settings))?.equals(given))
      throw new OperatorError('That is the current master key.');
    const current = await admin.vault.sealer(at.sql);
    if (given && !settings.masterKey)
      await writeFileDurably(nextMasterKeyFile(settings), `${given.toString('base64')}\n`);
    await reseal(at, current, sealerWith(given ?? (await createKeyFile(nextMasterKeyFile(settings)))));
    await at.audit('keys.master');
  });
  return finishMasterRotation(admin);
}

/** Also completes a rotation that was cut short, at the next start or command. */
export async function finishMasterRotation(admin: KeyAdmin): Promise<string | undefined> {
  const isPending = await readFileIfPresent(nextMasterKeyFile(admin.settings));
  return isPending && change(admin, (at) => moveNextIntoPlace(admin, at));
}

async function reseal({ sql }: Change, from: Sealer, to: Sealer): Promise<void> {
  const again = (label: string, sealed: string | null): string =>
    to.seal(label, from.open(label, sealed ?? ''));
  await saveSealedSecret(sql, again(SECRET_LABEL, (await readState(sql)).sealedSecret));
  for (const key of await listKeys(sql))
    await updateKey(sql, { ...key, sealedKey: again(keyLabel(key.id), key.sealedKey) });
  for (const { id, sealedPassword } of await listUsersWithSealedPassword(sql)) {
    await saveSealedPassword(sql, id, again(passwordLabel(id), sealedPassword));
  }
}

/** The old key is kept, because earlier backups open with nothing else. */
async function moveNextIntoPlace({ settings }: KeyAdmin, { sql, now }: Change): Promise<string | undefined> {
  const next = await readKeyFile(nextMasterKeyFile(settings));
  if (!next || !unseal(next, SECRET_LABEL, (await readState(sql)).sealedSecret ?? '')) return undefined;
  const file = masterKeyFile(settings);
  const keptAs = `${file}.until-${now.toISOString().replaceAll(':', '')}`;
  const old = await readFileIfPresent(file);
  if (old) await writeFileDurably(keptAs, old);
  await rename(nextMasterKeyFile(settings), file);
  await syncToDisk(dirname(file));
  return old && keptAs;
}
