// What `scripts/compare` makes for itself: the sky that lights every glTF, and a mirror sphere to check it with.

const normalize = (vector) => vector.map((value) => value / Math.hypot(...vector));
const dot = (a, b) => a.reduce((sum, value, axis) => sum + value * b[axis], 0);

/** Their colours differ, so that a sky that is turned or mirrored shows in a reflection. */
const SOFT_LIGHTS = [
  { direction: normalize([-0.6, 0.7, 0.6]), sharpness: 24, radiance: [6, 5.4, 4.4] },
  { direction: normalize([0.9, 0.15, 0.3]), sharpness: 14, radiance: [0.9, 1.4, 2.2] },
  { direction: normalize([-0.3, 0.3, -0.9]), sharpness: 14, radiance: [2.2, 1.3, 0.8] },
];
const [GROUND, SKY] = [[0.2, 0.18, 0.15], [0.36, 0.4, 0.46]];

function radiance(direction) {
  const skyShare = 0.5 + Math.tanh(direction[1] * 8) / 2;
  const color = GROUND.map((ground, channel) => ground + (SKY[channel] - ground) * skyShare);
  for (const light of SOFT_LIGHTS) {
    const falloff = Math.exp(light.sharpness * (dot(direction, light.direction) - 1));
    light.radiance.forEach((value, channel) => (color[channel] += value * falloff));
  }
  return color;
}

/** The direction at a point of an equirectangular image, whose middle faces +X. `u` and `v` run from 0 to 1. */
function directionAt(u, v) {
  const [longitude, fromZenith] = [(u - 0.5) * 2 * Math.PI, v * Math.PI];
  return [Math.cos(longitude) * Math.sin(fromZenith), Math.cos(fromZenith), Math.sin(longitude) * Math.sin(fromZenith)];
}

/** The bytes of an equirectangular Radiance (.hdr) file. */
export function skyFile() {
  const [width, height] = [512, 256];
  const texels = Buffer.alloc(width * height * 4);
  for (let row = 0; row < height; row++) {
    for (let column = 0; column < width; column++) {
      const color = radiance(directionAt((column + 0.5) / width, (row + 0.5) / height));
      const exponent = Math.floor(Math.log2(Math.max(...color))) + 1;
      const mantissas = color.map((value) => Math.floor(value * 2 ** (8 - exponent)));
      texels.set([...mantissas, exponent + 128], (row * width + column) * 4);
    }
  }
  return Buffer.concat([Buffer.from(`#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y ${height} +X ${width}\n`), texels]);
}

/** The text of a glTF with a polished white metal sphere. */
export function mirrorSphereFile() {
  const [columns, rows] = [64, 32];
  const [points, indices] = [[], []];
  for (let row = 0; row <= rows; row++) {
    for (let column = 0; column <= columns; column++) {
      const [here, below] = [row, row + 1].map((ring) => ring * (columns + 1) + column);
      points.push(...directionAt(column / columns, row / rows));
      if (row < rows && column < columns) indices.push(here, here + 1, below, below, here + 1, below + 1);
    }
  }

  const [FLOAT, UNSIGNED_SHORT] = [5126, 5123];
  const buffers = [new Float32Array(points), new Uint16Array(indices)].map((array) => Buffer.from(array.buffer));
  return JSON.stringify({
    asset: { version: "2.0" },
    scene: 0,
    scenes: [{ nodes: [0] }],
    nodes: [{ mesh: 0 }],
    // On a unit sphere, a point is its own normal.
    meshes: [{ primitives: [{ attributes: { POSITION: 0, NORMAL: 0 }, indices: 1, material: 0 }] }],
    materials: [{ pbrMetallicRoughness: { roughnessFactor: 0 } }],
    accessors: [
      { bufferView: 0, componentType: FLOAT, type: "VEC3", count: points.length / 3, min: [-1, -1, -1], max: [1, 1, 1] },
      { bufferView: 1, componentType: UNSIGNED_SHORT, type: "SCALAR", count: indices.length },
    ],
    bufferViews: buffers.map((bytes, buffer) => ({ buffer, byteLength: bytes.length })),
    buffers: buffers.map((bytes) => ({ byteLength: bytes.length, uri: `data:application/octet-stream;base64,${bytes.toString("base64")}` })),
  });
}
