import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { mustExecute } from '../support/process.js';
import { PASSWORD } from '../support/requests.js';

/** Runs a script with Debian's own Python, which is the one that sees python3-msal and python3-zeep. */
export async function runPython(sts, script, job) {
  const input = JSON.stringify({
    ca: join(sts.folder, 'keys', 'tls-ca.crt'),
    user: 'alice',
    password: PASSWORD,
    ...job,
  });
  return JSON.parse(
    await mustExecute('/usr/bin/python3', [fileURLToPath(new URL(`python/${script}`, import.meta.url))], {
      input,
    }),
  );
}
