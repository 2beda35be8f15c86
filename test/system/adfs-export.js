import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { scratchFolder } from '../support/home.js';
import { mustExecute } from '../support/process.js';

const SCRIPT = fileURLToPath(new URL('adfs-export.ps1', import.meta.url));

/** The realm of a trust in adfs-export.ps1. Those named `closed-…` must let nobody in. */
export const realmOf = (name) => `https://${name}.example.com/`;

/**
 * Has real PowerShell write the exports, and gives their paths. `groupName` is DOMAIN\name, and `certificate`
 * is base64: it serves for encryption and as the partners' key. Windows PowerShell's encoding is `unicode`.
 */
export async function writeAdfsExport({ groupSid, groupName, certificate, encoding = 'unicode' }) {
  const folder = await scratchFolder();
  const env = { DOTNET_CLI_TELEMETRY_OPTOUT: '1', POWERSHELL_TELEMETRY_OPTOUT: '1' };
  await mustExecute(
    'dotnet',
    ['tool', 'install', 'PowerShell', '--version', '7.6.10', '--tool-path', folder],
    { env },
  );
  const parameters = Object.entries({ folder, groupSid, groupName, certificate, encoding }).flatMap(
    ([name, value]) => [`-${name}`, value],
  );
  await mustExecute(join(folder, 'pwsh'), ['-NoProfile', '-NonInteractive', '-File', SCRIPT, ...parameters], {
    env,
  });
  const file = (name) => join(folder, `${name}.xml`);
  return {
    parties: file('rp'),
    providers: file('cp'),
    wrapped: [file('rp-wrapped'), file('cp-wrapped')],
    exportedAgain: file('rp-again'),
    selected: file('rp-selected'),
  };
}
