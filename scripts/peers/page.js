// What runs in the browser. Each function draws one scene, and most give a PNG's data URL. Views are in oxplay's space.
export { babylonGltf, threeGltf } from "./gltf-page.js";

const canvas = document.querySelector("canvas");
const script = (src) => new Promise((onload) => document.head.append(Object.assign(document.createElement("script"), { src, onload })));
const atMost = (seconds, promise) => Promise.race([promise, new Promise((done) => setTimeout(done, seconds * 1000))]);

/** Starts what oxplay starts by itself, as Babylon's own Sandbox mostly does. */
export async function babylon({ name, size, time, view }) {
  await script("/npm/babylonjs/babylon.js");
  await script("/npm/babylonjs-materials/babylonjs.materials.min.js");
  const engine = new BABYLON.Engine(canvas, true, { preserveDrawingBuffer: true });
  const scene = new BABYLON.Scene(engine);
  BABYLON.Animation.AllowMatricesInterpolation = scene.useConstantAnimationDeltaTime = true;
  // Babylon.js reads a file's shadow generators only once it has made one.
  const spare = new BABYLON.DirectionalLight("spare", BABYLON.Vector3.Down(), scene);
  new BABYLON.ShadowGenerator(16, spare).dispose();
  spare.dispose();
  await atMost(10, BABYLON.AppendSceneAsync(name, scene, { rootUrl: "/scene/" }));
  // A file may leave its colours linear for a post-process, which this page does not add.
  for (const owner of [scene, ...scene.materials]) if (owner.imageProcessingConfiguration) owner.imageProcessingConfiguration.applyByPostProcess = false;
  if (view) {
    const point = ([x, y, z]) => new BABYLON.Vector3(x, y, scene.useRightHandedSystem ? z : -z);
    const [eye, target] = [point(view.camera), point(view.lookAt)];
    const distance = eye.subtract(target).length();
    scene.activeCamera = Object.assign(new BABYLON.FreeCamera("view", eye, scene), { fov: Math.PI / 4, minZ: distance / 100, maxZ: distance * 1e5 });
    scene.activeCamera.setTarget(target);
  }
  if (!scene.lights.length && !scene.environmentTexture) scene.createDefaultLight();
  scene.animationGroups[0]?.start(true);
  const targets = scene.morphTargetManagers.flatMap((manager) => Array.from({ length: manager.numTargets }, (_, index) => manager.getTarget(index)));
  if (!scene.animationGroups.length) [...scene.skeletons, ...targets].forEach((target) => scene.beginAnimation(target, 0, 1e9, true));
  engine.setSize(16, 10);
  await atMost(20, scene.whenReadyAsync());
  scene.animationsEnabled = false;
  // What is loaded late starts to load only when it is first drawn.
  for (let round = 0; round < 3; round++) await atMost(3, (scene.render(), scene.whenReadyAsync(true)));
  scene.animationsEnabled = true;
  for (let frame = 0; frame < time / 0.016; frame++) scene.render();
  engine.setSize(...size);
  scene.render();
  return canvas.toDataURL();
}

/** The least that three.js needs to show a model: two lights, and no shadows or environment. */
async function threeStage(name, size) {
  const [THREE, { GLTFLoader }] = await Promise.all([import("three"), import("three/addons/loaders/GLTFLoader.js")]);
  const renderer = new THREE.WebGLRenderer({ canvas, antialias: true, preserveDrawingBuffer: true });
  renderer.setSize(...size);
  const scene = new THREE.Scene().add(new THREE.AmbientLight(), new THREE.DirectionalLight());
  const camera = new THREE.PerspectiveCamera(45, size[0] / size[1]);
  return { THREE, renderer, scene, camera, model: (await new GLTFLoader().loadAsync(`/scene/${encodeURIComponent(name)}`)).scene };
}

export async function threeBare({ name, size }) {
  const { THREE, renderer, scene, camera, model } = await threeStage(name, size);
  const { center, radius } = new THREE.Box3().setFromObject(model).getBoundingSphere(new THREE.Sphere());
  camera.position.copy(center).z += radius * 2.6;
  renderer.render(scene.add(model), camera);
  return canvas.toDataURL();
}

/** The median seconds in `render` for a crowd of clones, for one InstancedMesh, and for that with each matrix set anew.
 * The GPU's process is not counted. */
export async function threeCrowd({ name, count }) {
  const { THREE, renderer, scene, camera, model } = await threeStage(name, [320, 180]);
  const { geometry, material } = model.getObjectByProperty("isMesh", true);
  const [clones, instanced] = [new THREE.Group(), new THREE.InstancedMesh(geometry, material, count)];
  for (let n = 0; n < count; n++) {
    const place = clones.add(model.clone()).children[n].position.set(n % 100, 2, Math.floor(n / 100));
    instanced.setMatrixAt(n, new THREE.Matrix4().setPosition(place));
  }
  const matrix = new THREE.Matrix4();
  const lift = (frame) => {
    for (let n = 0; n < count; n++) instanced.setMatrixAt(n, matrix.setPosition(n % 100, 2 + frame / 100, Math.floor(n / 100)));
    instanced.instanceMatrix.needsUpdate = true;
  };
  return [[clones], [instanced], [instanced, lift]].map(([crowd, move]) => {
    scene.add(crowd);
    const times = Array.from({ length: 41 }, (_, frame) => {
      camera.position.set(50 + frame / 100, 130, 150);
      camera.lookAt(50, 0, 50);
      const start = performance.now();
      move?.(frame);
      renderer.render(scene, camera);
      const time = performance.now() - start;
      // This waits for the rasteriser, so that it does not run beside the next frame.
      canvas.toDataURL();
      return time / 1000;
    });
    scene.remove(crowd);
    return times.slice(20).sort((a, b) => a - b)[10];
  });
}
