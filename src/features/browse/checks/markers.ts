import type { EntityRecord } from '../../../library/values.js';
import type { Inspection } from './check.js';

const FIELDS = ['scene', 'seconds', 'end_seconds', 'title', 'primary_tag', 'tags'];

const read = new WeakMap<Inspection, Promise<EntityRecord[]>>();

async function readMarkers({ records }: Inspection): Promise<EntityRecord[]> {
  const markers: EntityRecord[] = [];
  for await (const marker of records('marker', {}, FIELDS)) markers.push(marker);
  return markers;
}

/** Every marker, read once for all the checks of one run. */
export function allMarkers(inspection: Inspection): Promise<EntityRecord[]> {
  const markers = read.get(inspection) ?? readMarkers(inspection);
  read.set(inspection, markers);
  return markers;
}
