// A membership provider over a JSON file of users with scrypt hashes. In trustmint.yaml:
//
//   providers:
//     - type: module
//       name: staff
//       file: json-provider.mjs
//       options: { users: /etc/trustmint/staff.json }
//
// Each user is {"id", "name", "salt", "hash", "email", "roles", "disabled"}, with salt and hash in base64.
import { scrypt, timingSafeEqual } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';

/** @returns {import('trustmint').MembershipProvider} */
export default function createProvider(options) {
  return {
    async findUser(name) {
      // If the file cannot be read this throws, which Trustmint reports as an outage.
      const users = JSON.parse(await readFile(options.users, 'utf8'));
      const user = users.find((each) => each.name.toLowerCase() === name.toLowerCase());
      return (
        user && {
          ...user,
          claims: user.email ? [{ type: 'email', value: user.email }] : [],
          passwordStamp: user.hash,
        }
      );
    },

    async checkPassword(user, password) {
      const expected = Buffer.from(user.hash, 'base64');
      return timingSafeEqual(
        await promisify(scrypt)(password, Buffer.from(user.salt, 'base64'), expected.length),
        expected,
      );
    },
  };
}
