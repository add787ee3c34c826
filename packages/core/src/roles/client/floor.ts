/** The highest position that a client has seen. No answer may come from before it (rule 11). */
export class Floor {
  position = 0;

  raise(position: number): void {
    if (position > this.position) this.position = position;
  }

  /**
   * A cache that is behind `demanded` sends the read up to the database. So a reply from before it
   * is the database's own word that it is there, because its store was replaced or restored.
   */
  observeRead(position: number, demanded: number): void {
    if (position < demanded) this.position = position;
    else this.raise(position);
  }
}
