/** The same in every locale, so that output can be compared. */
export function count(number: number): string {
  return number.toLocaleString('en-US');
}

export function counted(number: number, noun: string): string {
  return `${count(number)} ${noun}${number === 1 ? '' : 's'}`;
}

export function percent(share: number): string {
  return `${(share * 100).toFixed(1)}%`;
}

export function duration(ms: number): string {
  const [amount, unit] = ms < 999.5 ? [ms, 'ms'] : [ms / 1000, 's'];
  return `${amount.toFixed(amount < 10 ? 2 : amount < 100 ? 1 : 0)} ${unit}`;
}
