import type { HistoryLine, NumberedLine, RunLine } from '../lines.ts';
import { quote } from '../text.ts';
import { HistoryError } from './history-error.ts';
import { textLines } from './text-lines.ts';
import { dropFormat2Fields, problemWith } from './validate.ts';

const JSON_LINES = 'a history is JSON Lines, one object on each line; convert it with';

/**
 * Streams a history file, and numbers its lines. Iterating throws a `HistoryError` if the file is
 * unreadable, malformed, cut off or empty, so none of those can reach a verdict.
 */
export function* readHistory(file: string): Generator<NumberedLine, void> {
  const seen = new Set<HistoryLine['type']>();
  const lineOfId = new Map<string, number>();
  let endPromised = false;
  let format: RunLine['format'] = 1;
  let number = 0;
  let lastNumber = 1;

  for (const untrimmed of textLines(file)) {
    number++;
    const text = untrimmed.trim();
    if (text === '') continue;
    lastNumber = number;
    const line = parseLine(text, format, file, number);
    if (line.type === 'run') {
      if (seen.has('run')) {
        throw new HistoryError(file, number, 'a second run line; a file holds one history');
      }
      if (line.format === 2 && seen.size > 0) {
        throw new HistoryError(file, number, 'the run line of format 2 must come first');
      }
      format = line.format;
      endPromised = line.complete !== undefined;
    } else if (line.type === 'op' || line.type === 'load') {
      const first = lineOfId.get(line.id);
      if (first !== undefined) {
        throw new HistoryError(file, number, `id ${quote(line.id)} was used on line ${first}`);
      }
      lineOfId.set(line.id, number);
    }
    seen.add(line.type);
    yield line;
  }

  if (endPromised && !seen.has('end')) {
    const problem = 'the history is cut off here: its run line promises an "end" line';
    throw new HistoryError(file, lastNumber, problem);
  }
  if (!seen.has('op') && !seen.has('load') && !seen.has('state')) {
    throw new HistoryError(file, lastNumber, 'the history is empty: it has no operations');
  }
}

function parseLine(
  text: string,
  format: RunLine['format'],
  file: string,
  number: number,
): NumberedLine {
  if (text.startsWith('[')) {
    throw new HistoryError(file, number, `this is a JSON array, but ${JSON_LINES} jq -c '.[]'`);
  }
  let parsed: unknown;
  try {
    parsed = JSON.parse(text);
  } catch (error) {
    throw new HistoryError(file, number, whyNotJson(text, error as Error));
  }
  const problem = problemWith(parsed, format);
  if (problem !== undefined) throw new HistoryError(file, number, problem);
  const line = parsed as NumberedLine;
  if (format === 1) dropFormat2Fields(line);
  line.line = number;
  return line;
}

function whyNotJson(text: string, error: Error): string {
  if (text === '{') return `cut off, or an object over several lines, but ${JSON_LINES} jq -c .`;
  if (text.endsWith('},'))
    return 'cut off, or ends with a comma; each line is one JSON object alone';
  if (/[:,{]\u00a0/.test(text)) return 'has a no-break space (U+00A0); use an ordinary one';
  if (!text.startsWith('{')) return 'not a JSON object; a history has one on each line';
  return `cut off, or not one JSON object (${error.message})`;
}
