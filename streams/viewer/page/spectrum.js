// The spectrum of the newest model, with its formants and antiformants marked.

import { levels } from "./model.js";
import { COLOUR, FORMANT_COLOURS, clamp, kilohertz, scale } from "./plot.js";

const BINS = 401;
const [LOWEST, HIGHEST] = [-90, 20]; // dB

export function drawSpectrum(plot, history) {
  const [left, right, top, bottom] = [42, plot.width - 22, 6, plot.height - 26];
  const x = scale(0, history.top, left, right);
  const y = scale(LOWEST, HIGHEST, bottom, top);

  for (let level = HIGHEST; level > LOWEST; level -= 20) {
    plot.row(y(level), left, right, String(level).replace("-", "−"));
  }
  for (const k of kilohertz(history.top, (right - left) / 44)) {
    plot.column(x(1000 * k), top, bottom, k ? `${k} kHz` : "0");
  }

  const frame = history.frames.at(-1);
  if (!frame?.levels) return;
  const step = frame.model_rate / 2 / (BINS - 1);
  const curve = Array.from(levels(frame, BINS), (level, bin) => [x(bin * step), y(level)]);
  const onCurve = (hertz) => curve[clamp(Math.round(hertz / step), 0, BINS - 1)];
  const glow = plot.pen.createLinearGradient(0, top, 0, bottom);
  glow.addColorStop(0, "#6e87be99");
  glow.addColorStop(1, "#6e87be08");

  plot.within(left, 0, right, bottom, () => {
    plot.area([[left, bottom], ...curve, [curve.at(-1)[0], bottom]], glow);
    plot.line(curve, COLOUR.text, 2, 0.4 + 0.6 * frame.strength);
    FORMANT_COLOURS.forEach((colour, index) => {
      if (!frame.formants[index] || !frame.strength) return;
      const [px, py] = onCurve(frame.formants[index]);
      plot.dot(px, py, 4.5, colour);
      plot.text(`F${index + 1}`, px, Math.max(py - 14, 7), { colour, size: 12 });
    });
    for (const hertz of frame.antiformants.filter(Boolean)) {
      plot.ring(...onCurve(hertz), 5, COLOUR.zero, 2);
    }
  });
}
