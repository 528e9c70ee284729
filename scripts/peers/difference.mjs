// How far apart pictures look.
import { execFileSync } from "node:child_process";
import { peer } from "./browser.mjs";

const { differenceCiede2000, parse } = peer("culori");
const ciede2000 = differenceCiede2000();
/** A pixel is background if no channel is further than this from it, which allows for rounding. */
const BACKGROUND_TOLERANCE = 1.5 / 255;

function readPixels(file) {
  const bytes = execFileSync("convert", [file, "-alpha", "off", "-depth", "8", "rgb:-"], { maxBuffer: 1 << 28 });
  const pixelAt = (start) => ({ mode: "rgb", r: bytes[start] / 255, g: bytes[start + 1] / 255, b: bytes[start + 2] / 255 });
  return Array.from({ length: bytes.length / 3 }, (_, index) => pixelAt(index * 3));
}

/**
 * Compares three PNG files of one size, over the pixels where any of them differs from the `background` colour.
 * Gives the mean CIEDE2000 of each pair, and the share of the pixels that were `covered`.
 */
export function meanDifferences(files, background) {
  const backgroundColor = parse(background);
  const isCovered = (pixel) => ["r", "g", "b"].some((channel) => Math.abs(pixel[channel] - backgroundColor[channel]) > BACKGROUND_TOLERANCE);

  const pictures = files.map(readPixels);
  const [first, second, third] = pictures;
  const covered = [...first.keys()].filter((index) => pictures.some((picture) => isCovered(picture[index])));
  const mean = (a, b) => covered.reduce((sum, index) => sum + ciede2000(a[index], b[index]), 0) / covered.length;
  return { pairs: [mean(first, second), mean(first, third), mean(second, third)], covered: covered.length / first.length };
}
