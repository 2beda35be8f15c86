import { batched } from '../base/batch.js';
import { withinTime } from '../base/time-limit.js';
import { SECOND } from '../base/time.js';
import type { Sql } from './database.js';
import { Outage } from './outage.js';
import { insertTokens } from './tokens.js';

const PATIENCE = 5 * SECOND;

/**
 * Refuses unless a token could be recorded now. Recording none writes nothing, and yet meets a server that is
 * read-only, a missing right and a locked table. Only a real write meets a full disk, so `recentOutage` tells of that.
 */
export function readinessCheck(sql: Sql, recentOutage: () => Outage | undefined): () => Promise<unknown> {
  const check = batched(() => insertTokens(sql, []).then(() => []));
  return async () => {
    await withinTime(PATIENCE, check(null), (problem) => new Outage('slow', problem));
    const outage = recentOutage();
    if (outage) throw outage;
  };
}
