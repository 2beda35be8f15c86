import { networkOf } from '../base/addresses.js';
import { after } from '../base/time.js';
import type { Settings } from '../settings/schema.js';
import { change, type Admin } from '../store/change.js';
import { clearAddress, clearLockouts, listLockouts } from '../store/lockouts.js';
import type { Account } from './directory.js';

export function unlockUser(admin: Admin, { subject, name }: Account): Promise<void> {
  return change(admin, async ({ sql, audit }) => {
    await clearLockouts(sql, subject);
    await audit('user.unlock', { user: name });
  });
}

export function unlockAddress(admin: Admin, address: string): Promise<void> {
  return change(admin, async ({ sql, audit }) => {
    await clearAddress(sql, networkOf(address));
    await audit('address.unlock', { address });
  });
}

/** From which kinds of address the user cannot log in just now. */
export async function lockedFrom(admin: Admin & { settings: Settings }, subject: string): Promise<string[]> {
  const { threshold, window } = admin.settings.lockout;
  return (await listLockouts(admin.database, subject))
    .filter(
      ({ failures, lastFailure }) => failures >= threshold && after(lastFailure, window) > admin.clock(),
    )
    .map(({ familiar }) => (familiar ? 'familiar addresses' : 'unfamiliar addresses'));
}
