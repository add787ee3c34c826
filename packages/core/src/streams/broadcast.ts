import { Observable, type Subscriber } from 'rxjs';

/**
 * A `Subject` for thousands of subscribers that come and go, which that takes quadratic time over.
 * They hear in the order in which they came. One that comes during an item does not hear that item.
 */
export class Broadcast<T> {
  private readonly members = new Set<Subscriber<T>>();
  private listed: Subscriber<T>[] | undefined;
  readonly items$ = new Observable<T>((member) => this.join(member));

  get isEmpty(): boolean {
    return this.members.size === 0;
  }

  join(member: Subscriber<T>): void {
    this.members.add(member);
    this.listed = undefined;
    member.add(() => {
      this.members.delete(member);
      this.listed = undefined;
    });
  }

  next(item: T): void {
    const members = (this.listed ??= [...this.members]);
    for (let at = 0; at < members.length; at++) members[at]?.next(item);
  }

  error(error: unknown): void {
    for (const member of this.members) member.error(error);
  }
}
