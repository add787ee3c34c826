import { Observable } from 'rxjs';

/**
 * `merge` for pipelines that last as long as their subscriber, which they all feed directly. An
 * item so pays nothing for it, however deeply it is nested. The first to complete ends them all.
 */
export function together<Items extends unknown[]>(
  ...sources: { [At in keyof Items]: Observable<Items[At]> }
): Observable<Items[number]> {
  return new Observable((subscriber) => {
    for (const source$ of sources) source$.subscribe(subscriber);
  });
}
