import { LRUCache } from 'lru-cache';
import { imageReader, LARGEST_PICTURE_BYTES } from '../../../../stash/image-file.js';
import type { ToolContext } from '../../../../toolkit/context.js';
import { EvidenceStore } from '../../cache/evidence-store.js';
import { countBits } from '../../copies/fingerprints.js';
import type { Counterpart, Member, PictureLoss, PictureSet } from '../../copies/picture-sets.js';
import { type NotCompared, type StillComparison, swapped } from '../../copies/stills.js';
import { isReplacement } from '../../judge/pictures/checks.js';
import { inSlices } from '../../matching/steps.js';
import { compareStills } from '../comparing/compare-stills.js';
import { type Decoded, decode, type Still } from '../decoding/decoder.js';
import { bestTurn, type Hash, hashesOf, isSamePicture, type Signature, signatureOf } from '../matching/signature.js';
import { SignatureStore } from '../matching/signature-store.js';

/** Raise it when a measure or a limit changes. */
const METHOD = 4;
const BYTES_HELD = 60_000_000;
/** Within two galleries few pictures compete, so hashes may be further apart than in a search. */
const NEAR_BITS = 12;
/** Of a burst in the other gallery, so many shots are tried. */
const MOST_CANDIDATES = 4;

type Known = Signature & { hashes: Hash[] };

class OutOfTime extends Error {}

const md5Of = ({ file }: Member): string => file.md5 ?? '';

/**
 * Finds for each picture of a set its counterpart in another, and compares the two. What it learns is stored by the
 * files' MD5s, and only if the bytes that it was served have them. A deletion proves those MD5s again.
 */
export class Comparer {
  readonly #readImage: ReturnType<typeof imageReader>;
  readonly #store: EvidenceStore;
  readonly #signatures: SignatureStore;
  readonly #stills = new LRUCache<string, Still>({
    maxSize: BYTES_HELD,
    sizeCalculation: ({ luma, cb }): number => luma.pixels.byteLength + 3 * cb.pixels.byteLength,
  });
  readonly #failures = new Map<string, NotCompared>();
  /** By MD5, where each stored signature lies. It is read when two galleries first need it. */
  #places?: Promise<Map<string, number>>;
  #timesCompared = 0;

  /** After the `deadline` no more pairs are compared. */
  constructor(
    readonly context: ToolContext,
    readonly deadline = Number.POSITIVE_INFINITY,
  ) {
    this.#readImage = imageReader(context.stash, context.signal);
    this.#store = new EvidenceStore(context.workspace.stateFolder);
    this.#signatures = new SignatureStore(context.workspace.stateFolder);
  }

  /** Undefined for work that needed a comparison which there was no time for. */
  async unlessOutOfTime<Result>(work: () => Promise<Result>): Promise<Result | undefined> {
    return work().catch((error) => {
      if (error instanceof OutOfTime) return undefined;
      throw error;
    });
  }

  async lossOf(goes: PictureSet, stays: PictureSet): Promise<PictureLoss> {
    const byMd5 = new Map(stays.members.map((member) => [md5Of(member), member]));
    let others: Promise<(Known | undefined)[]> | undefined;
    const counterparts: Counterpart[] = [];
    for (const member of goes.members) {
      const twin = member.file.md5 ? byMd5.get(member.file.md5) : undefined;
      if (twin) counterparts.push({ goes: member, stays: twin });
      else if (goes.type === 'image') counterparts.push(await this.#firstFit(member, stays.members));
      else {
        others ??= this.#signaturesOf(stays.members);
        counterparts.push(await this.#firstFit(member, await this.#candidates(member, stays.members, await others)));
      }
    }
    return { goes, stays, counterparts };
  }

  async #firstFit(goes: Member, candidates: readonly Member[]): Promise<Counterpart> {
    let first: Counterpart | undefined;
    for (const stays of candidates) {
      const counterpart = await this.#compare(goes, stays);
      if (isReplacement(counterpart)) return counterpart;
      first ??= counterpart;
    }
    return first ?? { goes };
  }

  async #candidates(
    member: Member,
    members: readonly Member[],
    known: readonly (Known | undefined)[],
  ): Promise<Member[]> {
    const [own] = await this.#signaturesOf([member]);
    const isNear = ({ hashes }: Known): boolean =>
      own?.hashes.length === 0 ||
      hashes.some(([high, low]) => own?.hashes.some((hash) => countBits(high ^ hash[0], low ^ hash[1]) <= NEAR_BITS));
    const near = members.flatMap((other, at) => {
      const signature = known[at];
      const gap = own && signature && isNear(signature) ? bestTurn(own, signature)?.gap : undefined;
      return gap !== undefined && isSamePicture(gap) ? { other, gap } : [];
    });
    return near
      .sort((a, b) => a.gap - b.gap)
      .slice(0, MOST_CANDIDATES)
      .map(({ other }) => other);
  }

  async #readPlaces(): Promise<Map<string, number>> {
    const places = new Map<string, number>();
    const steps = this.#signatures.readAll(({ md5, state, place }) => state === 'decoded' && places.set(md5, place));
    await inSlices(steps, { ...this.context, progress: (): void => {} }, '');
    return places;
  }

  async #signaturesOf(members: readonly Member[]): Promise<(Known | undefined)[]> {
    this.#places ??= this.#readPlaces();
    const places = await this.#places;
    const found: (Known | undefined)[] = [];
    for (const member of members) {
      const place = places.get(md5Of(member));
      const sketch = place === undefined ? await this.#decoded(member, 'sketch') : undefined;
      const signature =
        typeof sketch === 'object' ? signatureOf(sketch) : place !== undefined && this.#signatures.signatureAt(place);
      found.push(signature ? { ...signature, hashes: hashesOf(signature) } : undefined);
    }
    this.#signatures.close();
    return found;
  }

  async #compare(goes: Member, stays: Member): Promise<Counterpart> {
    const isInOrder = md5Of(stays) < md5Of(goes);
    const both: [Member, Member] = isInOrder ? [stays, goes] : [goes, stays];
    const key = [METHOD, ...both.map(md5Of)].join(' ');
    let comparison = this.#store.readJson<StillComparison>('stills', key);
    if (!comparison) {
      // One pair is always compared, so that every call gets further.
      if (this.#timesCompared++ > 0 && Date.now() >= this.deadline) throw new OutOfTime();
      const [first, second] = await Promise.all(both.map((member) => this.#still(member)));
      if (typeof first !== 'object' || typeof second !== 'object') {
        const [kept, lost] = isInOrder ? [first, second] : [second, first];
        const why = [kept, lost].find((each) => typeof each === 'string') ?? 'decoder_failed';
        return { goes, stays, failure: { why, of: typeof kept === 'string' ? 'stays' : 'goes' } };
      }
      comparison = await compareStills([first, second], [both[0].file.size, both[1].file.size]);
      this.#store.writeJson('stills', key, comparison);
    }
    return { goes, stays, comparison: isInOrder ? comparison : swapped(comparison) };
  }

  async #still(member: Member): Promise<Still | NotCompared> {
    const still = this.#stills.get(md5Of(member)) ?? (await this.#decoded(member, 'whole'));
    if (typeof still === 'object') this.#stills.set(md5Of(member), still);
    return still;
  }

  /** Stash serves only an image's primary file, which stands for any other with its MD5. */
  async #decoded<Task extends keyof Decoded>(
    { image, file }: Member,
    task: Task,
  ): Promise<Decoded[Task] | NotCompared> {
    const known = this.#failures.get(file.id) ?? (file.size > LARGEST_PICTURE_BYTES ? 'huge' : undefined);
    if (known) return known;
    const served = await this.#readImage(image.id);
    const found =
      served?.bytes && served.md5 === file.md5 ? await decode(task, served.bytes) : served ? 'changed' : 'not_served';
    if (typeof found === 'string') this.#failures.set(file.id, found);
    return found;
  }
}
