import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { generateKeyPairWithCertificate } from '../../src/keys/certificate-writer.js';
import { DAY } from './requests.js';

/** Writes an authority, and a server certificate from it for `hosts`. Gives the three paths. */
export async function writeTlsFiles(folder, hosts) {
  const common = { size: 2048, now: new Date(), notAfter: new Date(Date.now() + DAY) };
  const authority = await generateKeyPairWithCertificate({
    ...common,
    use: 'authority',
    commonName: 'Test authority',
  });
  const server = await generateKeyPairWithCertificate({
    ...common,
    use: 'server',
    commonName: 'Test server',
    hosts,
    authority,
  });
  const files = {
    ca: join(folder, 'ca.crt'),
    cert: join(folder, 'server.crt'),
    key: join(folder, 'server.key'),
  };
  await writeFile(files.ca, authority.certificate.toString());
  await writeFile(files.cert, server.certificate.toString());
  await writeFile(files.key, server.privateKey.export({ type: 'pkcs8', format: 'pem' }), { mode: 0o600 });
  return files;
}
