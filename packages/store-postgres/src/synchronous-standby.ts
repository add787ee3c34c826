// A commit that waits for a synchronous standby is on the primary's disk, but no failover would
// keep it. So it has neither failed nor succeeded, and its backend keeps the lock while it waits.

/** The server's warning that it gave up the wait, after which it reports the commit as done. */
export function isAbandonedWait(notice: { readonly routine?: string }): boolean {
  return notice.routine === 'SyncRepWaitForLSN';
}

/** Gives a `reason` if one of the backends `pids` has waited for longer than a healthy one would. */
export function longWaitAmong(pids: string): string {
  return `
    SELECT format(
      'a commit (backend %s) is waiting for a synchronous standby. Start the standby, or change synchronous_standby_names, which is %L',
      pid, current_setting('synchronous_standby_names')) AS reason
    FROM pg_stat_activity
    WHERE pid IN (${pids}) AND wait_event = 'SyncRep' AND query_start < clock_timestamp() - interval '1 second'`;
}
