/** `THOROUGH=1` runs the slow checks on everything, where `npm test` runs them on a sample. */
export const THOROUGH = Boolean(process.env.THOROUGH);

/** All of the items when thorough, and otherwise every `nth`. */
export function sample<Item>(items: readonly Item[], nth: number): Item[] {
  return items.filter((_, index) => THOROUGH || index % nth === 0);
}
