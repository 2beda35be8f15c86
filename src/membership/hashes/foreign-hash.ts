// Turns hashes as other systems keep them into the form in which we store them.
import { decodeBase64 } from '../../base/encoding.js';
import { OperatorError } from '../../base/operator-error.js';
import type { MembershipAlgorithm } from '../../settings/providers.js';
import { readStoredHash } from './stored-hash.js';

const IDENTITY_V2_BYTES = 49;
const IDENTITY_V3_HEADER = 13;
const IDENTITY_V3_DIGESTS = ['sha1', 'sha256', 'sha512'];

/** What a hash of each length may be. The first is assumed, except where .NET has no default to go by. */
const MEMBERSHIP_BY_LENGTH = new Map<
  number,
  { choices: readonly MembershipAlgorithm[]; hasDefault: boolean }
>([
  [16, { choices: ['MD5', 'HMACMD5'], hasDefault: true }],
  [20, { choices: ['SHA1', 'HMACSHA1'], hasDefault: true }],
  [32, { choices: ['HMACSHA256', 'SHA256'], hasDefault: true }],
  [48, { choices: ['HMACSHA384', 'SHA384'], hasDefault: false }],
  [64, { choices: ['HMACSHA512', 'SHA512'], hasDefault: false }],
]);

function checked(stored: string): string {
  readStoredHash(stored);
  return stored;
}

/** A hash that tells its own kind: Argon2, bcrypt, or ASP.NET Identity v2 (as SimpleMembership) or v3. */
export function fromSelfDescribing(text: string): string {
  const bytes = text.startsWith('$') ? undefined : decodeBase64(text);
  if (bytes?.[0] === 0 && bytes.length === IDENTITY_V2_BYTES)
    return pbkdf2Hash('sha1', 1000, bytes.subarray(1, 17), bytes.subarray(17));
  if (bytes?.[0] !== 1 || bytes.length <= IDENTITY_V3_HEADER) return checked(text);
  const keyStart = IDENTITY_V3_HEADER + bytes.readUInt32BE(9);
  const digest = IDENTITY_V3_DIGESTS[bytes.readUInt32BE(1)] ?? 'unknown';
  return pbkdf2Hash(
    digest,
    bytes.readUInt32BE(5),
    bytes.subarray(IDENTITY_V3_HEADER, keyStart),
    bytes.subarray(keyStart),
  );
}

function pbkdf2Hash(digest: string, rounds: number, salt: Buffer, key: Buffer): string {
  return checked(`$pbkdf2-${digest}$${rounds}$${salt.toString('base64')}$${key.toString('base64')}`);
}

/** A row does not name its algorithm. `preferred` settles it for the rows whose length fits. */
export function fromMembership(
  hashText: string,
  saltText: string,
  preferred: MembershipAlgorithm | undefined,
): string {
  const [hash, salt] = [decodeBase64(hashText), decodeBase64(saltText)];
  if (!salt?.length) throw new OperatorError('The salt is missing, or is not base64.');
  const { choices = [], hasDefault } = MEMBERSHIP_BY_LENGTH.get(hash?.length ?? 0) ?? {};
  if (!hash || !choices[0]) throw new OperatorError('The hash is not base64 of 16, 20, 32, 48 or 64 bytes.');
  const algorithm = choices.find((choice) => choice === preferred) ?? (hasDefault ? choices[0] : undefined);
  if (!algorithm)
    throw new OperatorError(
      `A hash of ${hash.length} bytes may be ${choices.join(' or ')}. Say which with --hash-algorithm.`,
    );
  return checked(`$aspnet-${algorithm.toLowerCase()}$${salt.toString('base64')}$${hash.toString('base64')}`);
}
