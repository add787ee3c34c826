export function formatDuration(ms: number): string {
  if (ms === 0) return '0 ms';
  const [amount, unit] = ms >= 999.5 ? [ms / 1000, 's'] : [ms, 'ms'];
  return `${amount >= 100 ? Math.round(amount) : Number(amount.toPrecision(amount < 1 ? 2 : 3))} ${unit}`;
}

/** A moment, with enough digits to tell it from one that is `stepMs` away. */
export function formatTime(ms: number, stepMs = 0.001): string {
  const digits = Math.min(6, Math.max(0, Math.ceil(-Math.log10(stepMs))));
  return `${ms.toLocaleString('en-US', { maximumFractionDigits: digits })} ms`;
}

export function formatShare(part: number, whole: number): string {
  const percent = whole === 0 ? 0 : (100 * part) / whole;
  return percent > 0 && percent < 0.05 ? '<0.1%' : `${Number(percent.toFixed(1))}%`;
}

export function shorten(text: string, mostChars: number): string {
  return text.length > mostChars ? `${text.slice(0, mostChars - 1)}…` : text;
}
