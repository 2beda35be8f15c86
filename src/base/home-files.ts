// Whatever root makes in a home goes to the owner of the folder that it is in. Otherwise one command under sudo
// would leave files that the service's own account cannot open.
import { existsSync, lchownSync, statSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { syncToDisk, writeFileDurably, type WriteOptions } from './files.js';
import { codeOf } from './operator-error.js';

export function giveToFolderOwner(path: string): void {
  if (process.geteuid?.() !== 0) return;
  const { uid, gid } = statSync(dirname(path));
  try {
    if (uid !== 0) lchownSync(path, uid, gid);
  } catch (error) {
    // In a rootless container, or on a share that knows no root, there is nobody else to give it to.
    if (codeOf(error) !== 'EPERM' && codeOf(error) !== 'EINVAL') throw error;
  }
}

/** A folder directly in the home, or in another such folder. The home itself is made too, and stays its maker's. */
export async function makeHomeFolder(path: string): Promise<void> {
  if (existsSync(path)) return;
  await mkdir(path, { recursive: true, mode: 0o700 });
  giveToFolderOwner(path);
  for (const folder of [dirname(path), dirname(dirname(path))]) await syncToDisk(folder);
}

export function writeHomeFile(
  path: string,
  content: string | Uint8Array,
  options?: WriteOptions,
): Promise<void> {
  return writeFileDurably(path, content, { ...options, onCreated: giveToFolderOwner });
}
