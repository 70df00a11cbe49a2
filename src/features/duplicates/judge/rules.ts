import { badSetting, invalidArgument, reportError } from '../../../common/errors.js';
import { unique } from '../../../common/lists.js';
import { Registry } from '../../../common/registry.js';
import { unknownWord } from '../../../library/mistakes.js';
import type { Scene } from '../../../library/scene.js';
import { isBlank, type VideoFile } from '../../../library/values.js';
import { hasWords, isCopyName } from '../copies/file-names.js';
import { isUnder, isUnderAny } from '../copies/paths.js';
import { dayOf } from './dates.js';
import { asCode, type Configured, configuredOptions, type ResolveOptions } from './options.js';

/** A scene, and the file that it is judged by. */
export interface Copy {
  scene: Scene;
  file: VideoFile;
}

/** A rule over copies of any type of record. */
export interface Rule<Each> {
  name: string;
  /** Those of `copies` that stay in the running. An answer of none removes nobody. */
  survivors(copies: readonly Each[], options: ResolveOptions): readonly Each[];
}

export type KeeperRule = Rule<Copy>;

const NAME_RULE = 'plain_name';
const LAST_RULE = 'scene_id';
const MEBIBYTE = 2 ** 20;
const HIGHEST_FRAME_RATE = 240;
const CODEC_ORDER = ['av1', 'hevc', 'h264'];
const CODEC_NAMES = new Map([
  ['h265', 'hevc'],
  ['x265', 'hevc'],
  ['avc', 'h264'],
  ['x264', 'h264'],
]);
const DESCRIPTIVE_FIELDS = [
  ...(['title', 'code', 'urls', 'date', 'director', 'galleries'] as const),
  ...(['studio', 'performers', 'groups', 'tags', 'details'] as const),
];

/** A codec's name as Stash reports it, however it was typed. */
export function codecName(name: string): string {
  const plain = name.toLowerCase().replace(/[\s.-]/g, '');
  return CODEC_NAMES.get(plain) ?? plain;
}

/** Stash stores 0 for a rate that it could not read, and a container's clock rate for some variable ones. */
export function hasKnownFrameRate({ frame_rate }: VideoFile): boolean {
  return frame_rate > 0 && frame_rate <= HIGHEST_FRAME_RATE;
}

export function fieldsFilled(scene: Scene): number {
  return DESCRIPTIVE_FIELDS.filter((name) => !isBlank(scene[name])).length;
}

/** Keeps the copies that score highest, or within `tolerance` of that. */
export function highest<Each = Copy>(
  name: string,
  score: (copy: Each, options: ResolveOptions) => number | boolean,
  tolerance: (best: number) => number = () => 0,
): Rule<Each> {
  return {
    name,
    survivors(copies, options): Each[] {
      const scores = copies.map((copy) => Number(score(copy, options)) || 0);
      const best = scores.reduce((a, b) => Math.max(a, b));
      return copies.filter((_, index) => best - (scores[index] ?? 0) <= tolerance(best));
    },
  };
}

/** Higher for an earlier entry, and lowest for none. */
function rankIn<Entry>(list: readonly Entry[], matches: (entry: Entry) => boolean): number {
  const index = list.findIndex(matches);
  return index === -1 ? 0 : list.length - index;
}

const onePercent = (best: number): number => best / 100 + 1e-9;
const isUpgrade = ({ file }: Copy): boolean => file.path.toLowerCase().includes('upgrade');
const fastest = highest('framerate', ({ file }) => file.frame_rate, onePercent);
const smallest = highest(
  'size',
  ({ file }) => -file.size,
  (best) => Math.max(MEBIBYTE, -best / 100),
);

/** A name with words beats a hash or a number, and "Quay" beats "Quay (1)". */
const pathOfCopy = ({ file }: Copy): string => file.path;

export function plainNameRule<Each>(pathOf: (copy: Each) => string): Rule<Each> {
  return {
    name: NAME_RULE,
    survivors(copies, options): readonly Each[] {
      const paths = copies.map(pathOf);
      const plainness = (path: string): number => (hasWords(path) ? 2 : 0) + (isCopyName(path, paths) ? 0 : 1);
      return highest(NAME_RULE, (copy: Each) => plainness(pathOf(copy))).survivors(copies, options);
    },
  };
}

const KEEPER_RULES: readonly KeeperRule[] = [
  highest('resolution', ({ file }) => file.width * file.height, onePercent),
  {
    name: 'framerate',
    survivors: (copies, options) =>
      copies.every(({ file }) => hasKnownFrameRate(file)) ? fastest.survivors(copies, options) : copies,
  },
  highest('codec', ({ file }, { codec_order = CODEC_ORDER }) =>
    rankIn(codec_order, (codec) => codecName(codec) === codecName(file.video_codec)),
  ),
  highest('upgrade', isUpgrade),
  highest('duration', ({ file }) => Math.round(file.duration)),
  {
    name: 'size',
    survivors: (copies, options) => [...smallest.survivors(copies, options), ...copies.filter(isUpgrade)],
  },
  highest(
    'date',
    ({ scene }) => -dayOf(scene.date),
    () => 2,
  ),
  highest('groups', ({ scene }) => scene.groups.length),
  highest('stash_id', ({ scene }) => scene.stash_ids.length > 0),
  highest('performers', ({ scene }) => scene.performers.length),
  highest('markers', ({ scene }) => scene.markers.length > 0),
  highest('tags', ({ scene }) => scene.tags.length),
  highest('file_count', ({ scene }) => -scene.files.length),
  highest('metadata', ({ scene }) => fieldsFilled(scene)),
  plainNameRule(pathOfCopy),
  highest(LAST_RULE, ({ scene }) => -Number(scene.id)),
];

/** These run only when `rule_order` names them. An extension's rule of the same name takes their place. */
const OPTIONAL_RULES: readonly KeeperRule[] = [
  highest('bit_rate', ({ file }) => file.bit_rate),
  highest('largest', ({ file }) => file.size),
];

export function pathPreferences<Each>(pathOf: (copy: Each) => string): Rule<Each>[] {
  return [
    highest('prefer_paths', (copy, { prefer_paths = [] }) =>
      rankIn(prefer_paths, (folder) => isUnder(pathOf(copy), folder)),
    ),
    highest('disposable_paths', (copy, { disposable_paths }) => !isUnderAny(pathOf(copy), disposable_paths)),
  ];
}

export const PATH_PREFERENCES = pathPreferences(pathOfCopy);

function findRule(known: readonly KeeperRule[], given: string): KeeperRule {
  const name = asCode(given);
  const rule = known.find((each) => each.name === given || each.name === name);
  if (rule) return rule;
  throw unknownWord(
    'keeper rule',
    given,
    known.map((each) => each.name),
  );
}

/** The rules to run: path preferences, then those in `rule_order`, then the rest as registered, with the two tie-breakers last. */
export function arrangeRules(known: readonly KeeperRule[], options: ResolveOptions): KeeperRule[] {
  const named = (names: readonly string[] = []): KeeperRule[] =>
    names.map((name) => findRule([...known, ...OPTIONAL_RULES], name));
  const [first, disabled] = [named(options.rule_order), named(options.disable_rules)];
  const last = findRule(known, LAST_RULE);
  if (disabled.includes(last)) {
    throw invalidArgument(
      `The rule ${LAST_RULE} cannot be switched off: it breaks the last tie.`,
      'Take it out of disable_rules.',
    );
  }
  const tieBreakers = [findRule(known, NAME_RULE), last];
  const ordered = unique([...first, ...known.filter((rule) => !tieBreakers.includes(rule)), ...tieBreakers]);
  return [...PATH_PREFERENCES, ...ordered.filter((rule) => !disabled.includes(rule))];
}

export interface Choice<Each = Copy> {
  keeper: Each;
  /** The last rule that removed somebody; null when none did. */
  decidedBy: string | null;
  lostOn: Map<Each, string>;
}

/** Each rule filters the survivors of the one before. Of copies that tie to the end, the first wins. */
export function chooseKeeper<Each>(
  copies: readonly Each[],
  rules: readonly Rule<Each>[],
  options: ResolveOptions,
): Choice<Each> {
  const lostOn = new Map<Each, string>();
  let running = copies;
  for (const rule of rules) {
    if (running.length < 2) break;
    const survivors = new Set(rule.survivors(running, options));
    if (!running.some((copy) => survivors.has(copy))) continue;
    for (const copy of running) if (!survivors.has(copy)) lostOn.set(copy, rule.name);
    running = running.filter((copy) => survivors.has(copy));
  }
  const [keeper] = running;
  if (!keeper) throw new TypeError('There is no copy to choose from');
  return { keeper, decidedBy: [...lostOn.values()].at(-1) ?? null, lostOn };
}

/** For `context.use`. A rule that is added runs just before `plain_name`, unless `rule_order` places it. */
export function keeperRules(): Registry<KeeperRule> {
  return new Registry(KEEPER_RULES);
}

/** The rules as the config's `resolve` arranges them. Extensions add rules, so its names can only be checked now. */
export function configuredRules(
  services: Configured & { use(factory: typeof keeperRules): Registry<KeeperRule> },
): KeeperRule[] {
  try {
    return arrangeRules(services.use(keeperRules).list(), configuredOptions(services));
  } catch (error) {
    const { message, next } = reportError(error);
    throw badSetting(`In the config's resolve: ${message}`, `The owner must mend mcp.config.json. ${next}`);
  }
}
