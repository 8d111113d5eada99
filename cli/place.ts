import { locateCache, type CacheLayout } from '../cache/layout.js';

/** The cache that programs would use, with a warning if that is not the one that the user chose. */
export function chosenCache(): CacheLayout {
  return locateCache(process.env, (message) => console.error(`faster: ${message}`));
}
