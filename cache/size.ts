import { CacheError } from './layout.js';

export const DEFAULT_CACHE_SIZE = 2 ** 30;

/** Reads FASTER_CACHE_SIZE: bytes, or a number with K, M, G or T, all powers of 1024. */
export function parseSize(text: string | undefined): number {
  if (!text) return DEFAULT_CACHE_SIZE;
  const match = /^\s*(\d+(?:\.\d+)?)\s*(?:([kmgt])i?)?b?\s*$/i.exec(text);
  if (!match) throw new CacheError(`'${text}' is not a cache size, such as 500M or 2G`);
  return Math.floor(Number(match[1]) * 1024 ** ' kmgt'.indexOf(match[2]?.toLowerCase() ?? ' '));
}

export function formatSize(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(bytes, 1)) / 10));
  return power === 0 ? `${bytes} B` : `${(bytes / 1024 ** power).toFixed(1)} ${' KMGT'[power]}iB`;
}
