// The host of a virtual machine takes its cores away in bursts, and a figure from such a moment measures the host.
import { existsSync, readFileSync } from 'node:fs';

const MOST_STOLEN = 0.05;
const TRIES = 4;

/** Processor time so far. Only Linux tells how much of it the host took. */
function ticks() {
  if (!existsSync('/proc/stat')) return { all: 0, stolen: 0 };
  const columns = readFileSync('/proc/stat', 'utf8').split(/\s+/).slice(1, 9).map(Number);
  return { all: columns.reduce((sum, each) => sum + each), stolen: columns[7] };
}

export const disturbances = { measured: 0, repeated: 0, kept: 0 };

/** Measures again while the host takes too much. It never looks at the figure, and the last try stands. */
export const undisturbed = (measure) => async () => {
  disturbances.measured++;
  for (let tries = 1; ; tries++) {
    const before = ticks();
    const result = await measure();
    const after = ticks();
    if (after.stolen - before.stolen <= MOST_STOLEN * (after.all - before.all)) return result;
    disturbances[tries < TRIES ? 'repeated' : 'kept']++;
    if (tries === TRIES) return result;
  }
};
