// Talks to the server. Every address is relative, and so carries the secret.

export class Refused extends Error {}

/** @param {string} path @param {RequestInit} [options] */
export async function fetched(path, options) {
  const response = await fetch(path, options);
  if (response.status === 400 || response.status === 409) {
    throw new Refused((await response.json()).error);
  }
  if (!response.ok) throw new Error(`The server answered ${response.status}.`);
  return response;
}

/** @param {string} path @param {Record<string, unknown>} query */
export function address(path, query) {
  const given = Object.entries(query).filter(([, value]) => value !== null);
  return `${path}?${new URLSearchParams(given.map(([key, value]) => [key, String(value)]))}`;
}

/** @param {string} path @param {Record<string, unknown>} query */
export async function get(path, query = {}) {
  return (await fetched(address(path, query))).json();
}

/** @param {string} path @param {BodyInit} [body] */
export async function post(path, body) {
  await fetched(path, { method: "POST", body });
}
