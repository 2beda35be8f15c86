import { setImmediate as letOthersRun } from 'node:timers/promises';
import { after, DAY, HOUR, MINUTE } from '../base/time.js';
import { expiryWarning, recordRetirements, rollOver } from '../keys/rollover.js';
import type { KeyAdmin } from '../keys/rotation.js';
import {
  PURGE_BATCH,
  purgeBefore,
  purgeRefusals,
  tidyEmbedded,
  type PurgeableTable,
} from '../store/purge.js';
import { TOKEN_AFTERLIFE } from './lifetime.js';
import type { Sts } from './scope.js';

const FAILURE_MEMORY = DAY;
/** So that each table gets its turn even when much is to be deleted. */
const MAX_BATCHES = 500;

/** Says yes at the first call, and then once in each `interval`. */
function atMostEvery(interval: number): (now: Date) => boolean {
  let next = 0;
  return (now) => {
    const isTime = now.getTime() >= next;
    if (isTime) next = now.getTime() + interval;
    return isTime;
  };
}

export interface Upkeep {
  keys(): Promise<void>;
  storage(stopping: AbortSignal): Promise<void>;
}

/** What a server does unasked. Any number of nodes may do it at once. */
export function upkeep(sts: Sts & KeyAdmin): Upkeep {
  const { settings, database, clock, log } = sts;
  const isTimeToWarn = { signing: atMostEvery(HOUR), encryption: atMostEvery(HOUR) };
  const [isTimeToTidy, isTimeToVacuum] = [atMostEvery(MINUTE), atMostEvery(15 * MINUTE)];
  let deletedSinceVacuum = 0;

  return {
    async keys() {
      for (const use of ['signing', 'encryption'] as const) {
        const keyId = settings.keys.autoRollover
          ? await rollOver(sts, (await sts.registry()).keys, use)
          : undefined;
        if (keyId) log.info({ keyId, use }, 'key rolled over');
        const warning = expiryWarning(sts, (await sts.registry()).keys, use);
        if (warning && isTimeToWarn[use](clock())) log.warn(warning);
      }
      await recordRetirements(sts, (await sts.registry()).keys);
    },

    async storage(stopping) {
      const ages: Record<PurgeableTable, number> = {
        tokens: TOKEN_AFTERLIFE,
        // Another node's clock may be behind ours.
        nonces: settings.clockSkew,
        security_contexts: 0,
        lockouts: FAILURE_MEMORY,
        address_failures: settings.lockout.window,
        audit: settings.audit.retention,
      };
      const purges = Object.entries(ages).map(
        ([table, age]) =>
          () =>
            purgeBefore(database, table as PurgeableTable, after(clock(), -age)),
      );
      for (const purge of [...purges, () => purgeRefusals(database, settings.audit.maxRefusals)]) {
        for (let batch = 0; batch < MAX_BATCHES && !stopping.aborted; batch++) {
          const deleted = await purge();
          deletedSinceVacuum += deleted;
          await letOthersRun();
          if (deleted < PURGE_BATCH) break;
        }
      }
      if (database.kind !== 'embedded' || !isTimeToTidy(clock())) return;
      const vacuum = isTimeToVacuum(clock()) && deletedSinceVacuum > 0;
      if (vacuum) deletedSinceVacuum = 0;
      await tidyEmbedded(database, vacuum);
    },
  };
}
