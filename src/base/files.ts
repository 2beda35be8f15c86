import { randomUUID } from 'node:crypto';
import { link, open, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { decodeText } from './encoding.js';
import { codeOf, messageOf, OperatorError } from './operator-error.js';

const READ_PROBLEMS: Readonly<Record<string, string>> = {
  EACCES: 'this account may not read it',
  EISDIR: 'it is a folder',
};

export async function readFileIfPresent(path: string): Promise<Buffer | undefined> {
  try {
    return await readFile(path);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw new OperatorError(
      `Cannot read ${path}: ${READ_PROBLEMS[codeOf(error) ?? ''] ?? messageOf(error)}.`,
    );
  }
}

/** Reads a file that the operator named. */
export async function readNamedFile(path: string): Promise<Buffer> {
  const bytes = await readFileIfPresent(path);
  if (!bytes) throw new OperatorError(`Cannot read ${path}: there is no such file.`);
  return bytes;
}

export function textOfFile(bytes: Buffer, path: string): string {
  const text = decodeText(bytes);
  if (text === undefined) throw new OperatorError(`${path} is not UTF-8 or UTF-16 text. Save it as UTF-8.`);
  return text;
}

export interface WriteOptions {
  readonly mode?: number;
  /** The first of two racing writers wins. */
  readonly keepExisting?: boolean;
  /** Is given the new file before it has any content, or its real name. */
  readonly onCreated?: (draft: string) => void;
}

/** After a crash the file is whole or absent. */
export async function writeFileDurably(
  path: string,
  content: string | Uint8Array | AsyncIterable<Uint8Array>,
  { mode = 0o600, keepExisting = false, onCreated }: WriteOptions = {},
): Promise<void> {
  const draft = `${path}.${randomUUID()}.tmp`;
  try {
    const file = await open(draft, 'wx', mode);
    try {
      onCreated?.(draft);
      await writeFile(file, content);
      await file.sync();
    } finally {
      await file.close();
    }
    await (keepExisting ? link : rename)(draft, path);
    await syncToDisk(dirname(path));
  } catch (error) {
    if (!keepExisting || codeOf(error) !== 'EEXIST') throw error;
  } finally {
    await rm(draft, { force: true });
  }
}

/** Flushes a file or a folder. One that has vanished needs none; Windows' folders, and others' closed ones, get none. */
export async function syncToDisk(path: string): Promise<void> {
  try {
    const handle = await open(path, process.platform === 'win32' ? 'r+' : 'r');
    await handle.sync().finally(() => handle.close());
  } catch (error) {
    if (!['ENOENT', 'EISDIR', 'EPERM', 'EACCES'].includes(codeOf(error) ?? '')) throw error;
  }
}
