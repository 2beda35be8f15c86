import { randomBytes } from 'node:crypto';
import { inHashQueue } from './queue.js';

export const MAX_PASSWORD_LENGTH = 1024;

/** OWASP's minimum for Argon2id, which is the library's default variant. */
export const ARGON2_COST = { memoryCost: 19_456, timeCost: 2, parallelism: 1 } as const;

const randomField = (bytes: number): string => randomBytes(bytes).toString('base64').replaceAll('=', '');
const HASH_OF_NOBODY = `$argon2id$v=19$m=${ARGON2_COST.memoryCost},t=${ARGON2_COST.timeCost},p=1$${randomField(16)}$${randomField(32)}`;

export function hashPassword(password: string): Promise<string> {
  return inHashQueue({ kind: 'new argon2', password, cost: ARGON2_COST });
}

export function verifyArgon2(storedHash: string, password: string): Promise<boolean> {
  return inHashQueue({ kind: 'argon2', password, hash: storedHash });
}

/** Takes as long as a real check, so that the time of a refusal does not tell whether the user exists. */
export async function pretendToVerify(password: string): Promise<void> {
  await verifyArgon2(HASH_OF_NOBODY, password);
}
