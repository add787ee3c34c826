import { performance } from 'node:perf_hooks';
import timers from 'node:timers';

type Timers = Pick<typeof timers, 'setImmediate' | 'setTimeout' | 'clearTimeout'>;

/** From the prototype, because Sinon's fake shadows it. */
const now = (Object.getPrototypeOf(performance) as typeof performance).now.bind(performance);

/** Time that a test runner has not faked. The timers are copied, since some runners patch them. */
export const real = {
  now,
  wallTime: (): number => performance.timeOrigin + now(),
  setImmediate: original('setImmediate'),
  setTimeout: original('setTimeout'),
  clearTimeout: original('clearTimeout'),
};

/** Vitest's fakes keep what they replaced. Those of `node:test` can only be waited out. */
function original<Name extends keyof Timers>(name: Name): Timers[Name] {
  const timer = timers[name] as Timers[Name] & { clock?: Record<string, Timers[Name]> };
  if (timer.clock) return timer.clock[`_${name}`] ?? timer;
  if (!timer.name.startsWith('bound ')) return timer;
  return ((...args: unknown[]) => Reflect.apply(timers[name], timers, args)) as Timers[Name];
}

export function isRealDate(date: DateConstructor): boolean {
  return /^function Date\(\) \{\s*\[native code\]/.test(Function.prototype.toString.call(date));
}

/** Jest fakes `process.nextTick`, and marks it. An immediate also waits for every microtask. */
export function nextTick(callback: () => void): void {
  if ('clock' in process.nextTick || 'mock' in process.nextTick) real.setImmediate(callback);
  else process.nextTick(callback);
}
