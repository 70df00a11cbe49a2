import { item } from '../../../../changes/build.js';
import type { Draft, EntityChange, ImageVersion, Item, Loss, Step } from '../../../../changes/plan.js';
import { type JsonObject, textsIn } from '../../../../common/json.js';
import { chunks, groupBy, sum, unique } from '../../../../common/lists.js';
import { stateFields } from '../../../../library/entities.js';
import { pickValues } from '../../../../library/values.js';
import type { ToolContext } from '../../../../toolkit/context.js';
import { fitting } from '../../../../toolkit/paging.js';
import {
  bytesOf,
  endsWith,
  fileIdsOf,
  type Member,
  type PictureLoss,
  type PictureRecord,
  type PictureType,
} from '../../copies/picture-sets.js';
import { forbids, type PictureHold, pictureHolds } from '../../judge/holds.js';
import { type ResolveOptions, requireAcceptable, withConfigured } from '../../judge/options.js';
import { handOverDismissals } from '../../memory/dismissals.js';
import { Comparer } from '../evidence/comparer.js';
import { gatherPictureEvidence } from '../evidence/gather.js';
import { GROUPS_AT_ONCE, readSets } from '../evidence/read-sets.js';
import { unmergedFields } from './carry.js';
import { plannedFileOf, plannedLosses, presentLosses, recordIdsOf } from './planned-losses.js';
import { explainDoubts } from './resolve-page.js';

type Spare = PictureLoss & { holds: PictureHold[] };

const LIST_BYTES = 5000;

/** A folder goes by its first picture. */
const fileIdOf = ({ goes }: Spare): string => goes.files[0]?.id ?? '';
const isAcceptable = ({ holds }: Spare): boolean => !holds.some((hold) => forbids(hold, 'deletion'));

async function judgeSpares(
  context: ToolContext,
  type: PictureType,
  merges: Loss[][],
  given: ResolveOptions,
): Promise<Spare[]> {
  const [comparer, options] = [new Comparer(context), withConfigured(context, given)];
  const spares: Spare[] = [];
  for (const [at, batch] of chunks(merges, GROUPS_AT_ONCE[type]).entries()) {
    context.progress(at * GROUPS_AT_ONCE[type], merges.length, 'Comparing pictures');
    const sets = await readSets(context, type, recordIdsOf(batch.flat()));
    const present = presentLosses(batch.flat(), sets);
    const evidence = await gatherPictureEvidence(context, [...sets.values()].flat(), 'plan');
    const going = fileIdsOf(present.map(({ goes }) => goes));
    for (const { goes, stays } of present) {
      const loss = await comparer.lossOf(goes, stays);
      spares.push({ ...loss, holds: pictureHolds(loss, { options, evidence, going, unmerged: unmergedFields }) });
    }
  }
  return spares;
}

/** Its files and its places in galleries may change with each item, and the judge looks at those afresh. */
function ending(type: PictureType, record: PictureRecord): EntityChange {
  const fields = stateFields(type).filter((name: string) => name !== 'galleries');
  return { type, id: record.id, before: pickValues(record, fields), after: null };
}

const versionOf = ({ image, file }: Member): ImageVersion => ({ image: image.id, file: file.id, md5: file.md5 ?? '' });

/** One item for each record that gives up files. An image that several galleries share ends with the last of them. */
function itemsFor(context: ToolContext, type: PictureType, spares: readonly Spare[], given: ResolveOptions): Item[] {
  const going = fileIdsOf(spares.map(({ goes }) => goes));
  const lastHolder = new Map(spares.flatMap(({ goes }) => goes.members.map(({ image }) => [image.id, goes.record.id])));
  const handOver = handOverDismissals(context, type);
  return [...groupBy(spares, ({ goes }) => goes.record).entries()].map(([record, own]): Item => {
    const images = unique(own.flatMap(({ goes }) => goes.members.map(({ image }) => image))).filter(
      (image) => image !== record && endsWith(going, image) && lastHolder.get(image.id) === record.id,
    );
    const subject = endsWith(going, record) ? ending(type, record) : { type, id: record.id, before: {}, after: {} };
    const step: Step = {
      kind: 'discard',
      entities: [subject, ...images.map((image) => ending('image', image))],
      files: own.flatMap(({ goes }) => goes.files.map(plannedFileOf)),
      pairs: own
        .flatMap(({ counterparts }) => counterparts)
        .flatMap(({ goes, stays }) => (stays ? { goes: versionOf(goes), stays: versionOf(stays) } : [])),
    };
    const notes = own.flatMap(({ goes, stays }) => handOver(goes.files, { id: stays.record.id, files: stays.files }));
    return {
      ...item(`${type} ${record.id}`, step, notes),
      losses: own.flatMap((spare) => plannedLosses('delete_file', spare, given)),
    };
  });
}

function listed(context: ToolContext, spares: readonly Spare[]): JsonObject[] {
  const entries = spares.slice(0, 50).map((spare) => ({
    id: spare.goes.record.id,
    file_id: fileIdOf(spare),
    path: spare.goes.path,
    reasons: spare.holds.map(({ hold }) => hold),
    explanation: explainDoubts(context, spare, spare.holds),
  }));
  return fitting(entries, LIST_BYTES);
}

/** Plans the deletion of the sets that these merges gave up. Each list holds the losses of one applied item. */
export async function planPicturePurge(
  context: ToolContext,
  type: PictureType,
  merges: Loss[][],
  accepted: readonly string[],
): Promise<Draft> {
  // What the resolve was told to protect stays protected.
  const given = { protect_paths: unique(merges.flat().flatMap(({ options }) => textsIn(options.protect_paths))) };
  const spares = await judgeSpares(context, type, merges, given);
  requireAcceptable(accepted, spares.filter(isAcceptable).map(fileIdOf));
  const isGoing = (spare: Spare): boolean => spare.holds.length === 0 || accepted.includes(fileIdOf(spare));
  const [going, staying] = [spares.filter(isGoing), spares.filter((spare) => !isGoing(spare))];
  const data = {
    type,
    file_count: sum(going.map(({ goes }) => goes.files.length)),
    planned_bytes: sum(going.map(({ goes }) => bytesOf(goes))),
    skipped_count: staying.length,
    skipped: listed(context, staying),
    acceptable: fitting(staying.filter(isAcceptable).map(fileIdOf), LIST_BYTES / 4),
    accepted: listed(
      context,
      going.filter(({ holds }) => holds.length > 0),
    ),
    checked: [
      'md5',
      ...(going.some(({ counterparts }) => counterparts.some((each) => each.comparison)) ? ['compared'] : []),
    ],
  };
  return { items: itemsFor(context, type, going, given), data };
}
