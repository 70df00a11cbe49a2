// The tools speak to a model: they name tools, arguments, fields and ids. This turns their words into a person's.
import type { ErrorCode } from '../common/error-codes.js';
import type { ErrorReport } from '../common/errors.js';
import type { Services } from '../toolkit/context.js';

/** Fields, holds and tasks whose code is not simply their name with underscores. */
const LABELS = new Map(
  Object.entries({
    rating100: 'rating',
    o_history: 'O count',
    o_counter: 'O count',
    o_count: 'O count',
    play_history: 'plays',
    play_duration: 'play time',
    resume_time: 'resume point',
    code: 'studio code',
    created_at: 'date of creation',
    urls: 'links',
    url: 'link',
    seconds: 'start',
    end_seconds: 'end',
    scene_index: 'place',
    endpoint: 'source',
    height_cm: 'height in cm',
    ignore_auto_tag: 'ignore Auto Tag',
    ignore_tag: 'tagged to be left alone',
    duration_gap: 'lengths differ',
    quality_gap: 'keeper is much smaller',
    stash_id_conflict: 'stash ids differ',
    group_index_conflict: 'places in a group differ',
    unknown_value: 'a value that cannot be carried',
    unmatched_file: 'another file in the scene',
    sidecar: 'captions or funscript',
    same_path: 'nearly the same path',
    dismissed: 'dismissed before',
    audio_lost: 'sound would be lost',
    shape_gap: 'shapes differ',
    part_names: 'named as different parts',
    in_trash: 'in a trash folder',
    upscaled: 'keeper looks upscaled',
    prefer_paths: 'preferred folders',
    disposable_paths: 'disposable folders',
    protect_paths: 'protected folders',
    metadataScan: 'a scan',
    metadataGenerate: 'Generate',
    metadataAutoTag: 'Auto Tag',
    metadataIdentify: 'Identify',
    metadataClean: 'Clean',
  }),
);

const TOOL_LABELS = new Map(
  Object.entries({
    smart_resolve: 'Merge duplicates',
    purge_files: 'Delete spare files',
    dismiss_duplicates: 'Not duplicates',
    delete_scene: 'Delete scenes',
    sync_scene: 'Copy details between scenes',
    update_entities: 'Edit',
    create_entities: 'Create',
    delete_entities: 'Delete',
    merge_entities: 'Merge',
    run_task: 'Stash task',
    import_data: 'Import',
    export_data: 'Export',
  }),
);

/** For errors whose own words mean nothing without the tools. */
const ERRORS: Partial<Record<ErrorCode, Partial<ErrorReport>>> = {
  blocked: { message: "This server's settings do not allow that." },
  read_only: { message: 'This review only looks.', next: 'Start it with --mode cautious to make changes.' },
  unknown_plan: { message: 'That plan is no longer kept.', next: 'History shows what was done.' },
  unknown_change: { message: 'That change is no longer kept.', next: 'History shows those that are.' },
  nothing_to_undo: { next: 'History shows where things stand.' },
  cancelled: { message: 'You stopped it.', next: '' },
  approval_spent: { message: 'The assistant has just applied this plan.', next: 'History shows the result.' },
  internal: { next: 'Look in History for an unfinished change, and report this with the server log.' },
};

/** Library text stands in quotes, and is never touched. */
const QUOTED = /"(?:[^"\\]|\\.)*"/g;
const STAND_IN = '\uE000';
const ARGUMENT =
  /\b(?:(?:plan|change|job|keeper)_id|scene_ids|accept_files|dry_run|allow_softer)\b|\w: true\b|\b[Cc]all (?:it|undo|again|the tool|with)\b/;
/** Not a part of a path, nor a setting, which a person has to type as it is. */
const CODE = /(?<![\w./\\-])(?!ffmpeg_path|prompts_dir)(?:[a-z]+(?:_[a-z]+)+|rating100)(?![\w/\\]|\.\w)/g;
const NUMBERED =
  /\b(scene|file|marker|tag|performer|studio|group|gallery|image)(s?) #?\d+(?:(?:, | and )#?\d+)*\b(?![:.]\d)/gi;

export function labelOf(code: string): string {
  return LABELS.get(code) ?? code.replace(/_+|(?<=[a-z])(?=[A-Z])/g, ' ').toLowerCase();
}

export function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export function toolLabelOf(name: string): string {
  return TOOL_LABELS.get(name) ?? capitalised(labelOf(name));
}

function outsideQuotes(text: string, change: (rest: string) => string): string {
  const quotes: string[] = [];
  const rest = text.replace(QUOTED, (quote) => `${STAND_IN}${quotes.push(quote) - 1}${STAND_IN}`);
  return change(rest).replace(/\uE000(\d+)\uE000/g, (_, index) => quotes[Number(index)] ?? '');
}

/** Cuts each sentence off where it begins to speak of a tool, and words the codes in the rest. */
export function forPerson({ tools }: Pick<Services, 'tools'>, text: string): string {
  const isForModel = (words: string): boolean =>
    ARGUMENT.test(words) || (words.match(/[a-z]+(?:_[a-z]+)+/g) ?? []).some((name) => tools.get(name));
  const shortened = (sentence: string): string => {
    const clauses = sentence
      .replace(/ \([^()]*\)/g, (aside) => (isForModel(aside) ? '' : aside))
      .split(/(?=[;:] |, or )/);
    const end = clauses.findIndex(isForModel);
    return end === -1 ? clauses.join('') : end === 0 ? '' : `${clauses.slice(0, end).join('')}.`;
  };
  return outsideQuotes(text, (rest) =>
    rest
      .split(/(?<=[.?])\s+|\n+/)
      .map(shortened)
      .filter(Boolean)
      .join(' ')
      .replace(CODE, labelOf)
      .replace(/\b(change|plan)-[0-9a-f]{12}\b/g, 'another $1')
      .replace(
        /\b([Tt])he (?:person|user)( has)?\b/g,
        (_, first, has) => `${first === 'T' ? 'You' : 'you'}${has ? ' have' : ''}`,
      ),
  );
}

/** With `names`, each "#12" becomes its name there. Otherwise "scene 12" becomes "a scene": its row names the film. */
export function withoutIds(text: string, names?: Record<string, string>): string {
  const named = (rest: string): string =>
    names
      ? rest.replace(/(group|gallery) #\d+/g, 'a $1').replace(/#(\d+)/g, (_, id) => names[id] ?? 'this scene')
      : rest
          .replace(
            NUMBERED,
            (_, noun: string, plural) =>
              `${plural ? 'the' : /^i/i.test(noun) ? 'an' : 'a'} ${noun.toLowerCase()}${plural}`,
          )
          .replace(/ \(#\d+(?:, #\d+)*\)| as #\d+/g, '')
          .replace(/#\d+/g, 'another one');
  return outsideQuotes(text, (rest) => {
    const changed = named(rest);
    // Only whole sentences start with a capital, and a phrase may be a part of one.
    return /\.$/.test(changed)
      ? changed.replace(/(^|\. )([a-z])/g, (_, before, first) => before + first.toUpperCase())
      : changed;
  });
}

export function errorForPerson(services: Services, error: ErrorReport): ErrorReport {
  const [message, next] = [error.message, error.next].map((text) => withoutIds(forPerson(services, text)));
  return { code: error.code, message: message || 'That did not work.', next: next ?? '', ...ERRORS[error.code] };
}
