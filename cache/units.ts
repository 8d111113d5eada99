import { join } from 'node:path';
import { listDirectory } from './files.js';
import type { CacheLayout } from './layout.js';
import { linkedObject, readManifest, type Manifest, type StoredUnit } from './objects.js';

export interface ListedUnit extends StoredUnit {
  variant: string;
  /** Its shared object's name, under `layout.objects`. */
  object: string;
}

/** The units that programs of one family would find now, for every CPU and compiler. Reads no index. */
export function listUnits(layout: CacheLayout, family: string): ListedUnit[] {
  const manifests = new Map<string, Manifest | undefined>();
  return listDirectory(join(layout.units, family)).flatMap((variant) =>
    listDirectory(join(layout.units, family, variant)).flatMap((key) => {
      const object = linkedObject(layout, `${family}/${variant}`, key);
      if (object === undefined) return [];
      if (!manifests.has(object)) manifests.set(object, readManifest(layout, object));
      const unit = manifests.get(object)?.units.find((candidate) => candidate.key === key);
      return unit ? [{ ...unit, variant, object }] : [];
    }),
  );
}
