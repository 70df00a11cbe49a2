// The review's decisions, from format 1 to 2. Format 1 named scenes, and knew their files only after a pick.

type Choice = 'merge' | 'leave' | 'dismiss';

export type DecisionInFormat1 = {
  choice: Choice;
  scene_ids: string[];
  keep?: string;
  keep_file?: string;
  taken_out?: string[];
  report?: { holds: string[]; exceptions: string[]; copies: { scene_id: string; file_id: string; size: number }[] };
};

type Copy = { id: string; file?: { id: string; size: number }; role?: 'keeper' | 'taken_out' };

/** All that the page could warn of then. An acceptance did not say which were on show, and covers no later one. */
const WARNINGS =
  `weak_match frames_differ partial_copy short_clip duration_gap quality_gap upscaled audio_lost shape_gap
  part_names stash_id_conflict group_index_conflict unmatched_file sidecar file_missing broken_file in_trash same_path
  protected_path o_count ignore_tag`.split(/\s+/);

export function decisionFromFormat1(stored: DecisionInFormat1): {
  copies: Copy[];
  choice: Choice;
  accepted?: string[];
} {
  const { choice, scene_ids, keep, keep_file, taken_out = [], report } = stored;
  const known = (report?.copies ?? []).map(
    ({ scene_id, file_id, size }): Copy => ({ id: scene_id, ...(file_id && { file: { id: file_id, size } }) }),
  );
  const others = scene_ids.filter((id) => !known.some((copy) => copy.id === id));
  // A scene by itself stands for both of its files.
  const unknown = scene_ids.length === 1 ? [...others, ...others] : others;
  const copies = [...known, ...unknown.map((id): Copy => ({ id }))].map((copy): Copy => {
    if (taken_out.includes(copy.id)) return { ...copy, role: 'taken_out' };
    const isKeeper = keep_file ? copy.file?.id === keep_file : copy.id === keep;
    return isKeeper ? { ...copy, role: 'keeper' } : copy;
  });
  const accepted = report ? [...report.holds, ...report.exceptions] : WARNINGS;
  return { copies, choice, ...(choice === 'merge' && { accepted }) };
}
