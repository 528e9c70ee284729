// The work of `scripts/compare`.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { withBrowser } from "./browser.mjs";
import { meanDifferences } from "./difference.mjs";
import { mirrorSphereFile, skyFile } from "./stage.mjs";

/** A mean CIEDE2000 that passes, however well the peers agree. */
const CLOSE_ENOUGH = 2;
/** The most by which any two mirror spheres may differ. A sky that is turned by a quarter gives about 8. */
const SAME_SKY = 4;
const TONE_MAPPINGS = ["neutral", "aces", "agx", "none"];

const [oxplay, folder, ...files] = process.argv.slice(2);
const time = Number(process.env.TIME ?? 0.496);
const toneMapping = process.env.TONE_MAPPING ?? "neutral";
if (!files.length || !TONE_MAPPINGS.includes(toneMapping)) {
  console.error(`usage: [TONE_MAPPING=${TONE_MAPPINGS.join("|")}] scripts/compare FOLDER FILE...`);
  process.exit(2);
}

const partsFolder = path.resolve(folder, "parts");
const [skyPath, mirrorPath] = ["sky.hdr", "mirror-sphere.gltf"].map((name) => path.join(partsFolder, name));
const sky = skyFile();
const gltfLook = { size: [320, 240], fov: 45, background: "#3b404a", toneMapping, sky: sky.toString("base64") };
const lookFlags = process.env.OXPLAY_FLAGS ?? `--tone-mapping ${toneMapping} --no-ground-shadow --no-ambient-occlusion`;
const gltfFlags = ["--environment", skyPath, "--background", gltfLook.background, "--fov", `${gltfLook.fov}`, ...(lookFlags.match(/\S+/g) ?? [])];

const run = (...words) => execFileSync(oxplay, words, { maxBuffer: 1 << 28, stdio: "pipe" });

/** The view that was asked for, or a .babylon's own, or one of the whole from a corner. */
function viewOf(file) {
  if (process.env.CAMERA && file !== mirrorPath) {
    const [camera, lookAt] = [process.env.CAMERA, process.env.LOOK_AT ?? "0,0,0"].map((text) => text.split(",").map(Number));
    return { camera, lookAt };
  }
  const { format, counts, bounds } = JSON.parse(run("info", file, "--json"));
  if (format === "babylon" && counts.cameras) return null;
  if (!bounds) throw new Error("it has nothing to draw");

  const lookAt = bounds.min.map((low, axis) => (low + bounds.max[axis]) / 2);
  const reach = Math.hypot(...bounds.min.map((low, axis) => bounds.max[axis] - low));
  return { camera: [0.4, 0.35, 1].map((way, axis) => lookAt[axis] + way * reach), lookAt };
}

/** Changes whenever a peer's picture would: with the file, the settings, or the code that sets the peer up. */
function fingerprint(file, settings, page) {
  const hash = createHash("sha256").update(readFileSync(file)).update(JSON.stringify(settings));
  return hash.update(readFileSync(new URL(page, import.meta.url))).digest("hex").slice(0, 8);
}

/** Draws a file with oxplay and its peers, joins the pictures, and returns the path of each. */
async function drawAll(draw, file, name) {
  const isBabylon = file.endsWith(".babylon");
  const settings = { time, view: viewOf(file), ...(isBabylon ? { size: [480, 300] } : gltfLook) };
  const { size, view } = settings;

  const ours = path.join(partsFolder, `${name}-oxplay.png`);
  const aim = view ? ["--camera", view.camera.join(), "--look-at", view.lookAt.join()] : [];
  run("render", file, "-o", ours, "--size", size.join("x"), "--time", `${time}`, ...aim, ...(isBabylon ? [] : gltfFlags));

  const pictures = [ours];
  const version = fingerprint(file, settings, isBabylon ? "page.js" : "gltf-page.js");
  for (const peer of isBabylon ? ["babylon"] : ["threeGltf", "babylonGltf"]) {
    const theirs = path.join(partsFolder, `${name}-${peer}-${version}.png`);
    if (!existsSync(theirs)) {
      const dataUrl = await draw(peer, file, settings);
      writeFileSync(theirs, Buffer.from(dataUrl.split(",")[1], "base64"));
    }
    pictures.push(theirs);
  }
  execFileSync("convert", [...pictures, "-alpha", "off", "+append", path.join(folder, `${name}.png`)]);
  return pictures;
}

function printRow(cells, name) {
  console.log(`${cells.map((cell) => cell.padStart(15)).join("")}  ${name}`);
}

/** Prints a file's row, and returns whether it passes. */
async function compare(draw, file, name) {
  const pictures = await drawAll(draw, file, name);
  if (pictures.length < 3) {
    console.log(path.join(folder, `${name}.png`));
    return true;
  }

  const { pairs, covered } = meanDifferences(pictures, gltfLook.background);
  const [toThree, toBabylon, betweenPeers] = pairs;
  const isNearAPeer = Math.min(toThree, toBabylon) <= Math.max(betweenPeers, CLOSE_ENOUGH);
  const passes = file === mirrorPath ? Math.max(...pairs) <= SAME_SKY : isNearAPeer;
  printRow([...pairs.map((mean) => mean.toFixed(2)), `${(covered * 100).toFixed(1)}%`, passes ? "pass" : "FAIL"], name);
  return passes;
}

mkdirSync(partsFolder, { recursive: true });
const queue = files.map((file) => path.resolve(file));
if (queue.some((file) => !file.endsWith(".babylon"))) {
  writeFileSync(skyPath, sky);
  writeFileSync(mirrorPath, mirrorSphereFile());
  queue.unshift(mirrorPath);
  console.log(`Mean CIEDE2000 over the pixels that any of the three covers. Tone mapping: ${toneMapping}. Pictures: ${folder}`);
  printRow(["oxplay-three", "oxplay-Babylon", "three-Babylon", "covered", "verdict"], "file");
}

const failed = [];
await withBrowser(async (draw) => {
  for (const file of queue) {
    const stem = path.parse(file).name;
    const name = file === mirrorPath ? stem : `${path.basename(path.dirname(file))}-${stem}`;
    rmSync(path.join(folder, `${name}.png`), { force: true });
    try {
      if (!(await compare(draw, file, name))) failed.push(name);
    } catch (error) {
      console.error(`${name}: ${(error.stderr?.toString() || error.message).trim().split("\n")[0]}`);
      failed.push(name);
    }
  }
});
if (failed.length) {
  console.log(`${failed.length} of ${queue.length} failed: ${failed.join(", ")}`);
  process.exitCode = 1;
}
