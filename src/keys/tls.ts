import { resolve } from 'node:path';
import { rootCertificates } from 'node:tls';
import { readFileIfPresent } from '../base/files.js';
import { OperatorError } from '../base/operator-error.js';
import type { Settings } from '../settings/schema.js';
import { certificatesIn } from './certificate.js';
import { authorityFile, generatedTls } from './generated-tls.js';
import { readKeyPair } from './key-files.js';

export interface TlsIdentity {
  readonly cert: string;
  readonly key: string;
}

export function tlsFilesOf({ tls, home }: Settings): string[] {
  return [tls.certFile, tls.keyFile].flatMap((path) => (path ? resolve(home, path) : []));
}

/** The operator's TLS files, or else a generated certificate for loopback and `publicHost`. */
export async function loadTlsIdentity(
  settings: Settings,
  publicHost: string,
  now: Date,
): Promise<TlsIdentity> {
  const { certFile, keyFile, passphrase } = settings.tls;
  if (!certFile) {
    if (keyFile) throw new OperatorError('The setting tls.keyFile is given without tls.certFile. Give both.');
    const hosts = new Set(['localhost', '127.0.0.1', '::1', publicHost.replace(/^\[|\]$/g, '')]);
    const pem = (await generatedTls(settings.home, [...hosts], now)).toString();
    return { cert: pem, key: pem };
  }
  const { certificate, chain, privateKey } = await readKeyPair(tlsFilesOf(settings), passphrase);
  return {
    cert: [certificate, ...chain].join(''),
    key: privateKey.export({ type: 'pkcs8', format: 'pem' }).toString(),
  };
}

/** What a command trusts when it calls the server of its own home, directly or through a proxy. */
export async function trustedFor(settings: Settings): Promise<string[]> {
  const own = await readFileIfPresent(tlsFilesOf(settings)[0] ?? authorityFile(settings.home));
  const extra = process.env.NODE_EXTRA_CA_CERTS
    ? await readFileIfPresent(process.env.NODE_EXTRA_CA_CERTS)
    : undefined;
  return [
    ...rootCertificates,
    ...[own, extra].flatMap((file) => (file ? certificatesIn(file).map(String) : [])),
  ];
}
