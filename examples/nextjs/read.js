/** Asks source.js. Gives `null` for what it does not have. */
export async function read(name, options) {
  const url = `http://127.0.0.1:${process.env.SOURCE_PORT ?? 4000}/${name}`;
  const response = await fetch(url, options);
  return response.ok ? response.text() : null;
}
