const { NO_COLOR, TERM } = process.env;
const isColoured = process.stdout.isTTY && !NO_COLOR && TERM !== 'dumb';

function style(on: number, off: number): (text: string) => string {
  return (text) => (isColoured && text !== '' ? `\x1b[${on}m${text}\x1b[${off}m` : text);
}

/** For standard output. Text is left plain unless that is a terminal. */
export const colour = {
  bold: style(1, 22),
  dim: style(2, 22),
  red: style(31, 39),
  green: style(32, 39),
  yellow: style(33, 39),
};
