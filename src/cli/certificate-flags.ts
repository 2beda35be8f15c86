import type { X509Certificate } from 'node:crypto';
import { readNamedFile } from '../base/files.js';
import { readCertificate, requireStrongRsa } from '../keys/certificate.js';
import { listed } from './input.js';

/** Undefined if the flag was not given, and an empty list for `none`. */
export async function certificatesFrom(
  paths: string[] | undefined,
  keys: 'rsa' | 'any' = 'rsa',
): Promise<X509Certificate[] | undefined> {
  const read = async (path: string): Promise<X509Certificate> => {
    const certificate = readCertificate(await readNamedFile(path), path);
    return keys === 'rsa' ? requireStrongRsa(certificate, path) : certificate;
  };
  const files = listed(paths);
  return files && Promise.all(files.map(read));
}
