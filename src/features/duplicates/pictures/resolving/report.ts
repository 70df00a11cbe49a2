import { compareIds, sum, unique } from '../../../../common/lists.js';
import { bytesOf, type PictureSet } from '../../copies/picture-sets.js';
import type { Shortfall } from '../../copies/stills.js';
import { forbids, type HoldCode, type PictureHold } from '../../judge/holds.js';
import type { Verdict } from '../../judge/judge.js';
import type { Carried, Dropped } from '../../merging/merged-values.js';
import type { Carrying } from './carry.js';
import type { JudgedLoss, Settlement } from './settle-group.js';

/** A set, as far as people compare them. The sizes in pixels are those of `image_id`. */
export type SetReport = {
  id: string;
  file_id: string | null;
  file_size: number;
  title: string | null;
  path: string;
  size: number;
  image_count: number;
  image_id: string | null;
  width: number | null;
  height: number | null;
};

export type PictureLoserReport = SetReport & {
  lost_on: string | null;
  /** How its pictures fall short of the keeper's. */
  shortfalls: Shortfall[];
  is_byte_copy: boolean;
  doubts: PictureHold[];
  /** The keeper's image that stands against `image_id`. */
  keeper_image_id: string | null;
};

/** All that was decided about one keeper and its losers, as plain data: a plan stores it. */
export type PictureReport = {
  ids: string[];
  verdict: Verdict;
  in_plan: boolean;
  acceptable: boolean;
  keeper: SetReport;
  decided_by: string | null;
  holds: HoldCode[];
  losers: PictureLoserReport[];
  carried: Carried[];
  dropped: Dropped[];
  /** Of a gallery: how many of the keeper's images gain values. */
  images_gaining: number;
  reclaimable_bytes: number;
};

function setReport(set: PictureSet, shown = set.members[0]): SetReport {
  const { record, path, files, members } = set;
  return {
    id: record.id,
    file_id: files[0]?.id ?? null,
    file_size: files[0]?.size ?? 0,
    title: record.title,
    path,
    size: bytesOf(set),
    image_count: members.length,
    image_id: shown?.image.id ?? null,
    width: shown?.file.width ?? null,
    height: shown?.file.height ?? null,
  };
}

/** Of a gallery, it shows the picture that a hold is about. */
function loserReport({ goes, counterparts, holds, decidedBy }: JudgedLoss): PictureLoserReport {
  const shown =
    counterparts.find((each) => holds.some(({ image_id }) => image_id === each.goes.image.id)) ?? counterparts[0];
  const outcomes = counterparts.flatMap(({ comparison }) => comparison?.outcome ?? []);
  return {
    ...setReport(goes, shown?.goes),
    lost_on: decidedBy,
    shortfalls: unique(
      outcomes.flatMap((outcome) => (outcome.is === 'unequal' && outcome.lesser === 1 ? outcome.why : [])),
    ),
    is_byte_copy: counterparts.every(({ stays, comparison, failure }) => stays && !comparison && !failure),
    doubts: holds,
    keeper_image_id: shown?.stays?.image.id ?? null,
  };
}

export function pictureReport(
  { keeper, losses }: Settlement,
  carryings: readonly Carrying[],
  inPlan: boolean,
): PictureReport {
  const holds = losses.flatMap((loss) => loss.holds);
  const own = carryings.filter(({ type }) => type === keeper.type);
  const gaining = carryings.filter(({ carried }) => carried.length > 0);
  return {
    ids: unique([keeper, ...losses.map(({ goes }) => goes)].map(({ record }) => record.id)).sort(compareIds),
    verdict: holds.length > 0 || !inPlan ? 'review' : gaining.length > 0 ? 'sync' : 'safe',
    in_plan: inPlan,
    acceptable: !holds.some((hold) => forbids(hold, 'merge')),
    keeper: setReport(keeper),
    decided_by: losses[0]?.decidedBy ?? null,
    holds: unique(holds.map(({ hold }) => hold)),
    losers: losses.map(loserReport),
    carried: own.flatMap(({ carried }) => carried),
    dropped: own.flatMap(({ dropped }) => dropped),
    images_gaining: gaining.filter(({ type }) => type !== keeper.type).length,
    reclaimable_bytes: sum(losses.map(({ goes }) => bytesOf(goes))),
  };
}
