import { createHash, randomBytes } from 'node:crypto';
import { dates, usernameToken } from './requests.js';

/** The options of a request with a PasswordDigest. `omit` may be `nonce` or `created`. */
export function digestRequest(user, password, { created = new Date().toISOString(), omit } = {}) {
  const nonce = randomBytes(16);
  const value = createHash('sha1').update(nonce).update(created).update(password).digest('base64');
  const parts = {
    nonce: `<o:Nonce>${nonce.toString('base64')}</o:Nonce>`,
    created: dates(created),
    [omit]: '',
  };
  return { credential: usernameToken(user, value, parts.nonce + parts.created, 'PasswordDigest') };
}
