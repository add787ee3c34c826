const NOBODY: ReadonlySet<never> = new Set();

/** Sets of members by name, each in the order of joining. An empty one takes no memory. */
export class Groups<Member> {
  private readonly byName = new Map<string, Set<Member>>();

  of(name: string): ReadonlySet<Member> {
    return this.byName.get(name) ?? NOBODY;
  }

  add(name: string, member: Member): void {
    this.byName.set(name, (this.byName.get(name) ?? new Set<Member>()).add(member));
  }

  remove(name: string, member: Member): void {
    const members = this.byName.get(name);
    if (members?.delete(member) && members.size === 0) this.byName.delete(name);
  }
}
