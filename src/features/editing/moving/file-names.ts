const LONGEST_NAME_BYTES = 255;
const DEVICE_NAME = /^(con|prn|aux|nul|conin\$|conout\$|com[\d¹²³]|lpt[\d¹²³])(?= *(\.|$))/i;

/** The text with nothing in it that Windows or SMB forbids in a name, or that any system reads as a separator. */
export function safeText(text: string): string {
  return text
    .normalize('NFC')
    .replace(/[\p{Cc}\u2028\u2029]/gu, ' ')
    .replace(/(?![\u200c\u200d])[\p{Cf}\p{Cs}]|[?*<>]/gu, '')
    .replaceAll('"', "'")
    .replace(/: /g, ' - ')
    .replace(/[:|\\/]/g, '-');
}

function finished(parts: readonly string[], extension: string): string {
  const stem = parts
    .join('')
    .replace(/\s+/g, ' ')
    .trim()
    // A leading dot hides a file, and Windows drops a dot or a space at the end.
    .replace(/^\.+/, (dots) => '_'.repeat(dots.length))
    .replace(/[. ]+$/, '');
  return stem && `${stem.replace(DEVICE_NAME, '$1_')}${extension}`;
}

/**
 * One folder's or file's name from parts that have been through `safeText`; empty if they hold nothing. Where it is too
 * long, the longest part is cut, so that a date or an id after a long title stays.
 */
export function safeName(parts: readonly string[], extension = ''): string {
  const letters = parts.map((part) => [...part].slice(0, LONGEST_NAME_BYTES));
  for (;;) {
    const texts = letters.map((each) => each.join(''));
    const name = finished(texts, extension);
    const excess = Buffer.byteLength(name) - LONGEST_NAME_BYTES;
    if (excess <= 0) return name;
    const sizes = texts.map((text) => Buffer.byteLength(text));
    // A character has four bytes at most.
    letters[sizes.indexOf(Math.max(...sizes))]?.splice(-Math.ceil(excess / 16));
  }
}
