import type { Refusal } from '../base/errors/refusal.js';
import { MINUTE } from '../base/time.js';
import { refreshPartner, type Refresher } from '../registry/partner-metadata/refresh.js';
import type { Sts } from '../request-context.js';
import { beginFetch, listRefreshes, type RefreshRow } from '../store/tables/partner-refreshes.js';
import { InvalidToken } from '../tokens/assertion.js';

const FIRST_RETRY = MINUTE;
/** Anybody can send a token with an unknown key, so this bounds how often a stranger can make us fetch. */
const WAIT_AFTER_UNKNOWN_KEY = 5 * MINUTE;
/** A signature that names no certificate, or is inside an encrypted token, fails in the second way. */
const UNKNOWN_KEY: readonly InvalidToken['problem'][] = ['untrusted_key', 'bad_signature'];

export interface PartnerUpkeep {
  /** How often to call `refreshDue`. */
  readonly interval: number;
  refreshDue(stopping: AbortSignal): Promise<void>;
  hearOf(refusal: Refusal): void;
}

/** Refreshes the partners that have a metadata URL. Of all the nodes that find one due, one fetches it. */
export function partnerUpkeep(sts: Sts & Refresher): PartnerUpkeep {
  const { settings, database, clock, log } = sts;
  const { refreshInterval } = settings.partnerMetadata;
  let unknownKeyAt: Date | undefined;

  function isDue({ triedAt, tries }: RefreshRow): boolean {
    if (!triedAt) return true;
    const usual = unknownKeyAt && unknownKeyAt >= triedAt ? WAIT_AFTER_UNKNOWN_KEY : refreshInterval;
    const wait = tries > 0 ? FIRST_RETRY * 2 ** (tries - 1) : usual;
    // A clock that was once far ahead must not put off every refresh.
    return Math.abs(clock().getTime() - triedAt.getTime()) >= Math.min(wait, refreshInterval);
  }

  async function refresh({ name, lastFetch }: RefreshRow, stopping: AbortSignal): Promise<void> {
    const fetch = await beginFetch(database, name, clock(), lastFetch);
    const result = fetch && (await refreshPartner({ ...sts, operator: 'refresh' }, fetch, stopping));
    if (result?.outcome === 'changed')
      log.info({ partner: name, added: result.added, removed: result.removed }, "a partner's keys changed");
    if (result?.outcome === 'failed')
      log.warn(
        { partner: name, detail: result.error },
        "a partner's metadata could not be refreshed; its last good keys are kept",
      );
  }

  return {
    interval: Math.min(settings.upkeepInterval, refreshInterval),
    async refreshDue(stopping) {
      const due = (await listRefreshes(database)).filter(isDue);
      if (!stopping.aborted) await Promise.all(due.map((row) => refresh(row, stopping)));
    },
    hearOf({ cause }) {
      if (cause instanceof InvalidToken && UNKNOWN_KEY.includes(cause.problem)) unknownKeyAt = clock();
    },
  };
}
