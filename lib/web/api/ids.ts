/** An id for a new board or rule, which recalls its name. */
export function newId(name: string): string {
  const words = name.toLowerCase().match(/[a-z0-9]+/g) ?? ["new"];
  return `${words.join("-").slice(0, 40)}-${crypto.getRandomValues(new Uint32Array(1))[0].toString(36)}`;
}
