// Draws a glTF in the browser, with three.js and with Babylon.js set up alike. Each gives a PNG's data URL.
//
// The settings: the file's `name`, the picture's `size`, the `time` in seconds, the `view`, the vertical `fov` in
// degrees, the `background` colour, the `toneMapping`, and the `sky`, which is a Radiance file in base64.
const canvas = document.querySelector("canvas");
const THREE_LIBRARIES = "/npm/three/examples/jsm/libs/";

function loadScript(src) {
  return new Promise((onload, onerror) => document.head.append(Object.assign(document.createElement("script"), { src, onload, onerror })));
}

function blobUrl(base64) {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  return URL.createObjectURL(new Blob([bytes]));
}

function clipPlanes({ camera, lookAt }) {
  const distance = Math.hypot(...camera.map((value, axis) => value - lookAt[axis]));
  return [distance / 100, distance * 100];
}

/** As in oxplay, every clip plays if no two drive the same property, and otherwise only the first. */
function clipsThatPlay(clips, propertiesOf) {
  const properties = clips.flatMap(propertiesOf);
  return new Set(properties).size === properties.length ? clips : clips.slice(0, 1);
}

export async function threeGltf({ name, size, time, view, fov, background, toneMapping, sky }) {
  const THREE = await import("three");
  const parts = ["loaders/GLTFLoader", "loaders/DRACOLoader", "loaders/KTX2Loader", "loaders/HDRLoader", "libs/meshopt_decoder.module"];
  const addons = Object.assign({}, ...(await Promise.all(parts.map((part) => import(`three/addons/${part}.js`)))));

  const renderer = new THREE.WebGLRenderer({ canvas, antialias: true, preserveDrawingBuffer: true });
  const curves = { neutral: THREE.NeutralToneMapping, aces: THREE.ACESFilmicToneMapping, agx: THREE.AgXToneMapping, none: THREE.NoToneMapping };
  renderer.toneMapping = curves[toneMapping];
  renderer.setClearColor(background);
  renderer.setSize(...size);

  const loader = new addons.GLTFLoader().setMeshoptDecoder(addons.MeshoptDecoder);
  loader.setDRACOLoader(new addons.DRACOLoader().setDecoderPath(`${THREE_LIBRARIES}draco/`));
  loader.setKTX2Loader(new addons.KTX2Loader().setTranscoderPath(`${THREE_LIBRARIES}basis/`).detectSupport(renderer));
  // three.js itself knows neither KHR_animation_pointer nor KHR_node_visibility.
  const { GLTFAnimationPointerExtension } = await import("/npm/@needle-tools/three-animation-pointer/src/index.js");
  loader.register((parser) => new GLTFAnimationPointerExtension(parser));
  const gltf = await loader.loadAsync(`/scene/${encodeURIComponent(name)}`);
  gltf.scene.traverse((object) => {
    if (object.userData.gltfExtensions?.KHR_node_visibility?.visible === false) object.visible = false;
    // As in oxplay, an unlit surface keeps its exact colour.
    if (object.material?.isMeshBasicMaterial) object.material.toneMapped = false;
  });

  const scene = new THREE.Scene().add(gltf.scene);
  scene.environment = await new addons.HDRLoader().loadAsync(blobUrl(sky));
  scene.environment.mapping = THREE.EquirectangularReflectionMapping;

  const mixer = new THREE.AnimationMixer(gltf.scene);
  for (const clip of clipsThatPlay(gltf.animations, (clip) => clip.tracks.map((track) => track.name))) mixer.clipAction(clip).play();
  mixer.update(time);

  const camera = new THREE.PerspectiveCamera(fov, size[0] / size[1], ...clipPlanes(view));
  camera.position.set(...view.camera);
  camera.lookAt(...view.lookAt);
  renderer.render(scene, camera);
  return canvas.toDataURL();
}

export async function babylonGltf({ name, size, time, view, fov, background, toneMapping, sky }) {
  await loadScript("/npm/babylonjs/babylon.js");
  await loadScript("/npm/babylonjs-loaders/babylonjs.loaders.min.js");
  await lendDecodersToBabylon();

  // By default Babylon.js takes sRGB for a plain power of 2.2.
  const engine = new BABYLON.Engine(canvas, true, { preserveDrawingBuffer: true, useExactSrgbConversions: true });
  engine.setSize(...size);
  const scene = new BABYLON.Scene(engine);
  scene.useRightHandedSystem = true;
  scene.clearColor = BABYLON.Color3.FromHexString(background).toColor4();
  scene.environmentTexture = await babylonEnvironment(scene, sky);
  await setBabylonToneMapping(scene.imageProcessingConfiguration, toneMapping);

  const camera = new BABYLON.FreeCamera("view", new BABYLON.Vector3(...view.camera), scene);
  camera.setTarget(new BABYLON.Vector3(...view.lookAt));
  camera.fov = BABYLON.Tools.ToRadians(fov);
  [camera.minZ, camera.maxZ] = clipPlanes(view);

  const gltf = { animationStartMode: BABYLON.GLTFLoaderAnimationStartMode.NONE };
  await BABYLON.AppendSceneAsync(encodeURIComponent(name), scene, { rootUrl: "/scene/", pluginOptions: { gltf } });
  // As in oxplay, an unlit surface keeps its exact colour.
  for (const material of scene.materials) {
    if (material.unlit) material.imageProcessingConfiguration = new BABYLON.ImageProcessingConfiguration();
  }
  poseBabylonScene(scene, time);

  // Some shaders are compiled only once a frame has asked for them.
  await whenReady(scene);
  scene.render();
  await whenReady(scene);
  scene.render();
  return canvas.toDataURL();
}

/** A scene with a shader that does not compile never gets ready. */
function whenReady(scene) {
  const SECONDS = 120;
  return new Promise((resolve, reject) => {
    scene.executeWhenReady(resolve, true);
    setTimeout(() => reject(new Error(`Babylon.js was not ready after ${SECONDS} seconds`)), SECONDS * 1000);
  });
}

async function babylonEnvironment(scene, sky) {
  const texture = await new Promise((resolve, reject) => {
    const loading = new BABYLON.HDRCubeTexture(blobUrl(sky), scene, 128, false, true, false, false, () => resolve(loading), reject);
  });
  // The default of 4096 samples is slow without a GPU, and a smooth sky has no need of them.
  texture.lodGenerationScale = 0.8;
  await new BABYLON.HDRFiltering(scene.getEngine(), { quality: 256 }).prefilter(texture);
  // The other two put the middle of the image on +X.
  texture.rotationY = Math.PI / 2;
  return texture;
}

/** Babylon.js has no AgX, and exposes its ACES differently, so for those two it runs three.js's shader code. */
async function setBabylonToneMapping(settings, toneMapping) {
  settings.toneMappingEnabled = toneMapping !== "none";
  settings.toneMappingType = BABYLON.ImageProcessingConfiguration.TONEMAPPING_KHR_PBR_NEUTRAL;
  const curve = { aces: "ACESFilmicToneMapping", agx: "AgXToneMapping" }[toneMapping];
  if (!curve) return;

  const { ShaderChunk } = await import("three");
  // What comes before the uniform is a macro that Babylon.js has too.
  const [, functions] = ShaderChunk.tonemapping_pars_fragment.split("uniform float toneMappingExposure;");
  const curves = `const float toneMappingExposure = 1.0;\n${functions}`;
  const includes = BABYLON.ShaderStore.IncludesShadersStore;
  includes.imageProcessingFunctions = `${curves}\n${includes.imageProcessingFunctions.replace("=PBRNeutralToneMapping(", `=${curve}(`)}`;
}

function poseBabylonScene(scene, time) {
  const propertiesOf = (group) => group.targetedAnimations.map(({ target, animation }) => `${target.uniqueId} ${animation.targetProperty}`);
  for (const group of clipsThatPlay(scene.animationGroups, propertiesOf)) {
    const frame = time * group.targetedAnimations[0].animation.framePerSecond;
    group.start(true).pause();
    group.goToFrame(group.to > 0 ? frame % group.to : 0);
  }
}

/** Babylon.js would fetch its decoders from its own site. It gets those that come with three.js. */
async function lendDecodersToBabylon() {
  const draco = `${location.origin}${THREE_LIBRARIES}draco/gltf/`;
  BABYLON.DracoDecoder.DefaultConfiguration = { wasmUrl: `${draco}draco_wasm_wrapper.js`, wasmBinaryUrl: `${draco}draco_decoder.wasm`, numWorkers: 0 };

  BABYLON.MeshoptCompression.Configuration.decoder.url = URL.createObjectURL(new Blob([], { type: "text/javascript" }));
  window.MeshoptDecoder = (await import("three/addons/libs/meshopt_decoder.module.js")).MeshoptDecoder;

  const { KTX2Loader } = await import("three/addons/loaders/KTX2Loader.js");
  const transcoder = new KTX2Loader().setTranscoderPath(`${THREE_LIBRARIES}basis/`);
  // With no compressed format to choose from, it gives plain RGBA.
  transcoder.workerConfig = {};
  BABYLON.KhronosTextureContainer2._Initialize = () => {};
  BABYLON.KhronosTextureContainer2.prototype._uploadAsync = async function (bytes, texture) {
    const { image, mipmaps, colorSpace } = await new Promise((resolve, reject) => transcoder.parse(bytes.slice().buffer, resolve, reject));
    const format = { transcodedFormat: WebGL2RenderingContext.RGBA8, hasAlpha: true, isInGammaSpace: colorSpace === "srgb" };
    this._createTexture({ width: image.width, height: image.height, mipmaps, ...format }, texture);
  };
}
