/** A picture with one byte of brightness for each pixel. */
export interface Grey {
  pixels: Uint8Array;
  width: number;
  height: number;
}
