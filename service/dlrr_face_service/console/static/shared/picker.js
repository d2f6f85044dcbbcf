// Gets photos from a file dialog, a drop or the webcam.

import { Camera } from "./camera.js";
import { button, fill, h } from "./dom.js";
import { notice } from "./states.js";

const FORMATS = "image/*,.heic,.heif,.avif,.tif,.tiff,.pgm,.ppm";

/**
 * Calls `onPhotos(files)`, or for the webcam `onBurst(frames)` if that is given.
 * Files may be dropped anywhere on `dropTarget`. The camera stops with `signal`.
 */
export function photoPicker({ multiple = false, dropTarget, onPhotos, onBurst, signal }) {
  const camera = new Camera();
  const input = h("input", { type: "file", accept: FORMATS, multiple, hidden: true });
  const startButton = button("Use the webcam", () => film());
  const takeButton = button("Take photo", take, "primary");
  const switchButton = button("Switch camera", async () => film(await camera.nextDevice()));
  const resting = h(
    "div.dropzone",
    {},
    h("p", {}, multiple ? "Drop photos of one person here" : "Drop a photo here"),
    h(
      "div.actions",
      {},
      button(multiple ? "Choose photos" : "Choose a photo", () => input.click()),
      startButton,
    ),
  );
  const filming = h(
    "div.viewfinder",
    { hidden: true },
    camera.video,
    h("div.actions", {}, takeButton, switchButton, button("Stop the webcam", rest)),
  );
  const message = h("div", { "aria-live": "polite" });

  async function film(deviceId) {
    fill(message, notice("info", "Waiting for the camera. The browser may ask for your permission."));
    try {
      if (!(await camera.start(deviceId))) return;
      switchButton.hidden = !(await camera.nextDevice());
      [resting.hidden, filming.hidden] = [true, false];
      fill(message);
      takeButton.focus();
    } catch (error) {
      fail(error);
    }
  }

  function rest() {
    camera.stop();
    [resting.hidden, filming.hidden] = [false, true];
    fill(message);
    startButton.focus();
  }

  function fail(error) {
    rest();
    fill(message, notice("bad", error.message));
  }

  async function take() {
    if (takeButton.ariaDisabled) return;
    takeButton.ariaDisabled = "true";
    if (onBurst) await camera.burst().then((frames) => void (frames && onBurst(frames)), fail);
    else await camera.still().then((photo) => onPhotos([photo]), fail);
    takeButton.ariaDisabled = null;
  }

  function receive(files) {
    fill(message);
    if (files.length) onPhotos([...files]);
  }

  input.addEventListener("change", () => {
    receive(input.files);
    input.value = ""; // Or choosing the same file again would do nothing.
  });
  dropTarget.addEventListener("dragover", () => resting.classList.add("over"));
  dropTarget.addEventListener("dragleave", () => resting.classList.remove("over"));
  dropTarget.addEventListener("drop", (event) => {
    resting.classList.remove("over");
    receive(event.dataTransfer.files);
  });
  signal.addEventListener("abort", () => camera.stop());
  return h("div.picker.stack", {}, resting, filming, message, input);
}
