// The ways in which older systems put a salt and a password through one round of a digest.
import { createHash, createHmac } from 'node:crypto';

type Recipe = (digest: string, salt: Buffer, password: string) => Buffer;

const utf16 = (text: string): Buffer => Buffer.from(text, 'utf16le');
const hashOf = (digest: string, ...parts: Buffer[]): Buffer =>
  createHash(digest).update(Buffer.concat(parts)).digest();
const hmacOf = (digest: string, key: Buffer, ...parts: Buffer[]): Buffer =>
  createHmac(digest, key).update(Buffer.concat(parts)).digest();

const saltThenUtf16: Recipe = (digest, salt, password) => hashOf(digest, salt, utf16(password));
const utf8ThenSalt: Recipe = (digest, salt, password) => hashOf(digest, Buffer.from(password), salt);

/** By what stands before the digest's name in a stored hash, so none may ever be renamed. */
export const RECIPES = new Map<string, Recipe>([
  ['aspnet-', saltThenUtf16],
  // SqlMembershipProvider repeats the salt up to the default length of the HMAC's key.
  [
    'aspnet-hmac',
    (digest, salt, password) =>
      hmacOf(digest, Buffer.alloc(['sha384', 'sha512'].includes(digest) ? 128 : 64, salt), utf16(password)),
  ],
  ['aspnet-mysql-hmac', (digest, salt, password) => hmacOf(digest, salt, salt, utf16(password))],
  ['umbraco-hmac', (digest, _, password) => hmacOf(digest, utf16(password), utf16(password))],
  // YAF copies the salt one byte too early, over the password's last byte.
  [
    'yaf-',
    (digest, salt, password) => hashOf(digest, utf16(password).subarray(0, -1), salt, Buffer.alloc(1)),
  ],
  ['mojoportal-', saltThenUtf16],
  ['nopcommerce-', utf8ThenSalt],
  ['ldap-', utf8ThenSalt],
]);
