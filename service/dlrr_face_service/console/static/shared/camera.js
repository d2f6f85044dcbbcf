// The webcam: a live picture, and stills from it.

import { h } from "./dom.js";

const TROUBLES = {
  NotAllowedError: "The browser may not use the camera. Allow it in the address bar, or choose a file.",
  NotFoundError: "No camera was found. Plug one in, or choose a file.",
  NotReadableError: "The camera cannot be started. Another program may be using it.",
};
// Far enough apart to differ, and few enough that the answer comes within a second or so.
const BURST_FRAMES = 5;
const BURST_PAUSE_MS = 100;

export class Camera {
  video = h("video", { playsinline: true, "aria-label": "Live picture from the webcam" });
  #stream = null;
  #starts = 0;

  /** Resolves to false if it was stopped meanwhile. Throws an error whose message can be shown. */
  async start(deviceId) {
    if (!navigator.mediaDevices) {
      throw new Error("Browsers allow the webcam only over HTTPS or on localhost. Choose a file instead.");
    }
    this.stop();
    const start = this.#starts;
    const which = deviceId ? { deviceId: { exact: deviceId } } : { facingMode: "user" };
    try {
      const stream = await navigator.mediaDevices.getUserMedia({ video: { ...which, width: { ideal: 1280 } } });
      if (start === this.#starts) {
        this.#stream = this.video.srcObject = stream;
        this.video.muted = true;
        this.video.classList.toggle("mirrored", this.#settings.facingMode !== "environment");
        await this.video.play();
      } else {
        release(stream);
      }
    } catch (error) {
      if (start === this.#starts) throw new Error(TROUBLES[error.name] ?? `The camera failed: ${error.message}`);
    }
    return start === this.#starts;
  }

  stop() {
    this.#starts += 1;
    if (this.#stream) release(this.#stream);
    this.#stream = this.video.srcObject = null;
  }

  /** The id of the camera after this one, if there is another. */
  async nextDevice() {
    const devices = await navigator.mediaDevices.enumerateDevices();
    const ids = devices.filter(({ kind }) => kind === "videoinput").map(({ deviceId }) => deviceId);
    return ids.length > 1 ? ids[(ids.indexOf(this.#settings.deviceId) + 1) % ids.length] : null;
  }

  /** Not mirrored, so it is what a door's camera would see. */
  async still() {
    if (!this.#stream?.active) throw new Error("The camera has stopped. Check its cable, and start it again.");
    const canvas = h("canvas", { width: this.video.videoWidth, height: this.video.videoHeight });
    canvas.getContext("2d").drawImage(this.video, 0, 0);
    const blob = await new Promise((resolve) => canvas.toBlob(resolve, "image/jpeg", 0.92));
    return new File([blob], "Webcam photo", { type: blob.type });
  }

  /** Frames of one moment, for one decision. Resolves to null if it was stopped meanwhile. */
  async burst() {
    const start = this.#starts;
    const frames = [await this.still()];
    while (frames.length < BURST_FRAMES) {
      await new Promise((resolve) => setTimeout(resolve, BURST_PAUSE_MS));
      if (start !== this.#starts) return null;
      frames.push(await this.still());
    }
    return frames;
  }

  get #settings() {
    return this.#stream?.getVideoTracks()[0].getSettings() ?? {};
  }
}

function release(stream) {
  for (const track of stream.getTracks()) track.stop();
}
