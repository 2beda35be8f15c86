import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export default function setup(project) {
  const folder = fileURLToPath(new URL('wcf', import.meta.url));
  const flags = ['--output', `${folder}/bin`, '--nologo', '--verbosity', 'quiet', '--disable-build-servers'];
  execFileSync('dotnet', ['build', folder, ...flags], {
    stdio: 'inherit',
    env: { ...process.env, DOTNET_CLI_TELEMETRY_OPTOUT: '1' },
  });
  project.provide('wcfClient', `${folder}/bin/WcfClient.dll`);
}
