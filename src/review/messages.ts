// What the server and the browser's script send each other. Both sides import these types, and nothing else is shared.

export interface Progress {
  done: number;
  total: number;
  message: string;
}

/** The end of an action. */
export interface Answer {
  /** The address to show next. */
  go?: string;
  /** HTML elements that replace those with the same ids. */
  parts?: string[];
  /** The group was not as the page showed it, so nothing was decided. */
  isRefused?: true;
  error?: { code: string; message: string; next: string };
}

export interface Unavailable {
  reason: string;
  /** Stash did not answer, so it is worth asking again. */
  isPassing?: true;
}

/** A sprite sheet. Its tiles lie in rows, at even steps from the start of the film. */
export interface Sheet {
  base64: string;
  columns: number;
  rows: number;
  tiles: number;
}

export interface Playable {
  /** Stash streams a transcode that it has stored, in place of the file. */
  isTranscode: boolean;
}

/** What the app inside a chat sends, where the page would send an HTTP request. */
export type AppRequest =
  | { kind: 'get'; address: string }
  | { kind: 'post'; action: string; body: Record<string, unknown> }
  /** For the rest of an action that has answered with its progress. */
  | { kind: 'wait'; id: string }
  /** For the link to the page, which has the players. */
  | { kind: 'link' };

export interface AppReply extends Answer {
  /** What was asked for with `get`: HTML, JSON, or a picture as a data: address. */
  text?: string;
  running?: { id: string; progress?: Progress };
  link?: string;
  /** What the model should know of an action. It holds no library text. */
  forModel?: string;
}

/** The seconds `from` and `to` of a copy lie at `start` and `end` of its group's timeline. */
export interface Piece {
  from: number;
  to: number;
  start: number;
  end: number;
}
