/** Reads a number, or a number and a unit in a string. Undefined unless finite and not negative. */
export function toQuantity(input: unknown, units: ReadonlyMap<string, number>): number | undefined {
  const quantity = typeof input === 'string' ? parseQuantity(input, units) : input;
  return typeof quantity === 'number' && quantity >= 0 && quantity < Infinity
    ? quantity
    : undefined;
}

function parseQuantity(text: string, units: ReadonlyMap<string, number>): number {
  const [, amount, unit] = /^(\d+(?:\.\d+)?|\.\d+)\s*([a-z]*)$/i.exec(text.trim()) ?? [];
  const scale = unit ? (units.get(unit.toLowerCase()) ?? NaN) : 1;
  // Without the rounding, 1.1h would be 3960000.0000000005.
  return Number((Number(amount) * scale).toPrecision(15));
}

export function unitTable(scalesByNames: Record<string, number>): ReadonlyMap<string, number> {
  return new Map(
    Object.entries(scalesByNames).flatMap(([names, scale]) =>
      names.split(' ').map((name) => [name, scale] as const),
    ),
  );
}
