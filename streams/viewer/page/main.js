// Joins the stream to the pictures, the readings and the controls.

import { drawPlane } from "./plane.js";
import { Plot } from "./plot.js";
import { showReadings } from "./readings.js";
import { drawSpectrum } from "./spectrum.js";
import { Stream } from "./stream.js";
import { drawTracks } from "./tracks.js";
import { drawVowels } from "./vowels.js";

const element = (id) => document.getElementById(id);
const stream = new Stream(() => frozen || redraw());
let frozen = null; // the history on show, while frozen
let pending = false;

function redraw() {
  if (pending) return;
  pending = true;
  requestAnimationFrame(() => {
    pending = false;
    const history = frozen ?? stream.history;
    drawTracks(new Plot(element("tracks")), history);
    drawPlane(new Plot(element("plane")), history);
    drawSpectrum(new Plot(element("spectrum")), history);
    drawVowels(new Plot(element("vowels")), history, element("talkers").value);
    showReadings(history);
  });
}

function showStatus() {
  const [state, name, detail] = stream.status();
  Object.assign(element("link"), { title: detail }).dataset.state = state;
  for (const [id, text] of Object.entries({ state: name, detail, endpoint: stream.endpoint })) {
    // A screen reader speaks at every write, and a selection is lost.
    if (element(id).textContent !== text) element(id).textContent = text;
  }
  element("hint").hidden = name !== "No publisher" || stream.history.frames.length > 0;
}

function toggleFreeze() {
  frozen = frozen ? null : stream.history.snapshot();
  element("freeze").setAttribute("aria-pressed", Boolean(frozen));
  redraw();
}

element("freeze").addEventListener("click", toggleFreeze);
element("talkers").addEventListener("change", redraw);
document.addEventListener("keydown", (event) => {
  if (event.code !== "Space" || event.target !== document.body) return;
  event.preventDefault();
  if (!event.repeat) toggleFreeze();
});
new ResizeObserver(redraw).observe(document.querySelector("main"));
setInterval(showStatus, 200);
