import { isIP } from 'node:net';
import type { ErrorCode } from '../common/error-codes.js';
import { AppError, codeOf, hasCode } from '../common/errors.js';

export class StashError extends AppError {
  /** Set where a picture or a video was answered with this status. */
  httpStatus?: number;

  constructor(
    code: ErrorCode,
    message: string,
    next: string,
    readonly retryAfterMs?: number,
  ) {
    super(code, message, next);
  }
}

/** Faults that may pass. After one of these, nobody knows whether a write happened. */
export function isPassingFault(error: unknown): boolean {
  return hasCode(error, 'stash_busy', 'stash_unreachable');
}

const SEE_LOG = "Stash's log (Settings > Logs) has the detail.";
const TRY_LATER = 'Wait a moment and try again.';

// Stash's own messages quote SQL, titles and paths, so they are recognised and never passed on.
const KNOWN_REFUSALS: [pattern: RegExp, code: ErrorCode, message: string, next: string][] = [
  // These two quote a path, which could match any of the others.
  [/: not a directory$/, 'not_a_folder', 'A file has the name of a folder on that path.', 'Choose another name.'],
  [
    /: (no space left on device|disk quota exceeded|there is not enough space on the disk)/i,
    'disk_full',
    'The disk that Stash writes to is full.',
    'Free some space there, then try again.',
  ],
  [/database (table )?is locked/i, 'stash_busy', "Stash's database is locked.", TRY_LATER],
  [/FOREIGN KEY/, 'not_found', 'It refers to something that no longer exists in Stash.', 'Make the plan again.'],
  [
    /UNIQUE constraint|already exists|used as alias|is used by/i,
    'already_exists',
    'That name, alias or id is taken in Stash.',
    'Use the existing entry, or choose another name.',
  ],
  [
    /primary file/i,
    'primary_file',
    'The file is the primary file of a scene.',
    'Look at that scene, and make the plan again.',
  ],
  [/primary tag/i, 'in_use', "The tag is a marker's primary tag.", 'Merge it into another tag instead.'],
  [
    /no such file|cannot find the (file|path)/i,
    'file_missing',
    'Stash cannot find the file on its disk.',
    'Check that the drive is connected, then try again.',
  ],
  [
    /permission denied|access is denied|read-only file|used by another process|resource busy/i,
    'file_in_use',
    'The file is in use, or Stash may not change it.',
    'Close what uses it or mend its permissions, then try again.',
  ],
  [
    /hierarchy|ancestor|descendant|circular|loop/i,
    'cycle',
    'That would make something its own ancestor.',
    'Choose another parent.',
  ],
  [
    /parsing regexp/,
    'invalid_argument',
    'Stash cannot read the regular expression.',
    'Use RE2 syntax: no look-around, no back-references.',
  ],
  [
    /^[\w :]*(not found|no rows in result set)/i,
    'not_found',
    'Stash has nothing with that id.',
    'Look the id up again.',
  ],
];

/** The error for one failed field of a GraphQL reply. */
export function refusal(field: string, stashMessage: string): StashError {
  const known = KNOWN_REFUSALS.find(([pattern]) => pattern.test(stashMessage));
  if (known) return new StashError(known[1], known[2], known[3]);
  return new StashError('stash_refused', `Stash refused ${field}.`, SEE_LOG);
}

export function schemaMismatch(names: string[]): StashError {
  return new StashError(
    'stash_unsupported',
    `This Stash does not understand our request${names.length > 0 ? `: it lacks ${names.join(', ')}` : ''}.`,
    'Use Stash 0.30.0 or later, and the newest stashapp-mcp.',
  );
}

function retryAfterMs(header: string | undefined): number | undefined {
  if (header === undefined) return undefined;
  const wait = /^\d+$/.test(header.trim()) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Number.isNaN(wait) ? undefined : Math.max(wait, 0);
}

export function notStash(url: string, what: string): StashError {
  return new StashError(
    'not_stash',
    `${url} answered with ${what}, not with Stash's API.`,
    'Check STASH_URL, sub-path included. If Stash has a password, set STASH_API_KEY; a login proxy in front of it must let /graphql through.',
  );
}

/** The error for an HTTP status that no route of a healthy, open Stash gives, if this is one. */
export function httpFault(url: string, status: number, retryAfter?: string): StashError | undefined {
  if (status === 401 || status === 403) {
    return new StashError(
      'stash_unauthorized',
      status === 401
        ? `Stash at ${url} refused the API key, or wants one (HTTP 401).`
        : `Stash at ${url} refused this machine (HTTP 403), as it does any public address while it has no password.`,
      status === 401
        ? 'Set STASH_API_KEY to the key under Settings > Security in Stash, or unset it if Stash has none.'
        : "Set a password under Settings > Security in Stash and then STASH_API_KEY, or add this machine's address to public_whitelist in its config.yml (0.32 or later). An older Stash locks everybody out after such a request; its log says how to open it. A proxy in front of it may also be the one that refuses.",
    );
  }
  if (status >= 300 && status < 400) return notStash(url, 'a redirect, perhaps to a login page');
  if (![429, 500, 502, 503, 504].includes(status)) return undefined;
  const wait = retryAfterMs(retryAfter);
  return new StashError('stash_busy', `Stash at ${url} answered HTTP ${status}.`, TRY_LATER, wait);
}

export function timeOut(url: string): StashError {
  return new StashError(
    'stash_timeout',
    `Stash at ${url} did not answer in time.`,
    'Let its running tasks end, or raise stash.timeout_seconds, then try again.',
  );
}

const TRUST_IT =
  "set NODE_EXTRA_CA_CERTS to that file's full path, beside STASH_URL in the client's configuration, and restart the client";

/** Node also wants the certificate to be in date and to name the host, so trusting it may not be enough. */
function newCertificateAdvice(url: string): string {
  const host = new URL(url).hostname.replace(/^\[|\]$/g, '');
  const name = `${isIP(host) ? 'IP' : 'DNS'}:${host}`;
  const command = `openssl req -x509 -newkey rsa:2048 -nodes -days 3650 -subj "/CN=Stash" -addext "subjectAltName=${name}" -keyout stash.key -out stash.crt`;
  return `make a new one in Stash's config folder with \`${command}\` and restart Stash. Copy stash.crt to this machine, ${TRUST_IT}.`;
}

function networkAdvice(url: string, code: string): string {
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID')
    return `The certificate is for another name. Put a name that it lists in STASH_URL, or ${newCertificateAdvice(url)}`;
  if (/^CERT_(HAS_EXPIRED|NOT_YET_VALID)$/.test(code))
    return `The certificate is out of date, or this machine's clock is wrong. Renew it, or ${newCertificateAdvice(url)}`;
  if (/CERT|SELF_SIGNED|UNABLE_TO_VERIFY/.test(code)) {
    const file =
      code === 'DEPTH_ZERO_SELF_SIGNED_CERT'
        ? "the certificate itself (stash.crt in Stash's config folder, or your proxy's)"
        : 'the certificate of the authority that signed it';
    return `Copy ${file} to this machine as PEM text, ${TRUST_IT}. The certificate must list the host in STASH_URL; if it does not, the next error says how to make one that does.`;
  }
  if (code === 'EPROTO') return 'That port does not speak https. Try http:// in STASH_URL.';
  return 'Start Stash, or correct STASH_URL.';
}

export function networkFault(url: string, error: unknown): StashError {
  const code = codeOf(error);
  const message = `Cannot reach Stash at ${url}${code && ` (${code})`}.`;
  return new StashError('stash_unreachable', message, networkAdvice(url, code));
}
