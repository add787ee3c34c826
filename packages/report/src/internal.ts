// For cachetree's own packages, which are released together. Not a public interface.
export { Collector } from './collector.ts';
export { htmlOf } from './html.ts';
export { standingOf, type Diagram, type Op, type ReportData } from './model.ts';
export { count, counted, duration, percent } from './numbers.ts';
export { coversText, tagsText, withNamespaces } from './text.ts';
export { median, quantile } from './quantile.ts';
export { reportDataOf, type ReportSource } from './report-data.ts';
