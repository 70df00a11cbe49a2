const START = /^(?:(\d+):)?(\d+):(\d+\.\d+) -->/;
const PLACE = /^#xywh=(\d+),(\d+),(\d+),(\d+)/;

/** One tile of a sprite sheet. */
export type Cue = { seconds: number; sheet: string; x: number; y: number; width: number; height: number };

/** The cues of a sprite's VTT file: a line with the times, and then one with the sheet and the place in it. */
export function cuesIn(vtt: string): Cue[] {
  const lines = vtt.split(/[\r\n]+/).filter((line) => line.trim() !== '');
  return lines.flatMap((line, index) => {
    const [, hours = 0, minutes, seconds] = START.exec(line) ?? [];
    const next = seconds === undefined ? '' : (lines[index + 1] ?? '');
    const at = next.lastIndexOf('#');
    const [x = 0, y = 0, width, height = 0] = PLACE.exec(next.slice(at))?.slice(1).map(Number) ?? [];
    const time = Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
    if (width === undefined || !Number.isFinite(time + x + y + width + height)) return [];
    return { seconds: time, sheet: next.slice(0, at).trim(), x, y, width, height };
  });
}
