import { mkdir } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { execute, mustExecute } from '../support/process.js';

/** The working tree, which holds the current program. */
export const CURRENT = fileURLToPath(new URL('../../', import.meta.url));

/** Takes a release out of the history into `folder`, and builds it with the dependencies that it had locked. */
export async function buildRelease({ version, commit }, folder) {
  const found = await execute('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: CURRENT });
  if (found.code !== 0) {
    throw new Error(
      `Release ${version} is commit ${commit}, which this clone does not have. ` +
        `If the clone is shallow, run "git fetch --unshallow".\n${found.stderr}`,
    );
  }
  await mkdir(folder, { recursive: true });
  await mustExecute('git', ['archive', '--output', `${folder}.tar`, commit], { cwd: CURRENT });
  await mustExecute('tar', ['-xf', `${folder}.tar`, '-C', folder]);
  // Its "prepare" script builds it.
  await mustExecute('npm', ['ci', '--include=dev', '--prefer-offline', '--no-audit', '--no-fund'], {
    cwd: folder,
  });
}
