// Arithmetic on one frame.

const NOTES = ["C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B"];

export const hasModel = (frame) => frame.gain > 0 && frame.model_rate > 0;

/** The model's level in dB, at `count` even frequencies from 0 to half of `model_rate`. */
export function levels(frame, count) {
  const sections = frame.sos.filter(Boolean);
  return Float32Array.from({ length: count }, (_, bin) => {
    const cosine = Math.cos((Math.PI * bin) / (count - 1));
    const squared = (a, b, c) => (a - c) ** 2 + b * b + 2 * cosine * (b * (a + c) + 2 * a * c * cosine);
    let power = frame.gain ** 2;
    for (const [b0, b1, b2, a0, a1, a2] of sections) power *= squared(b0, b1, b2) / squared(a0, a1, a2);
    return power > 1e-20 ? 10 * Math.log10(Math.min(power, 1e20)) : -200;
  });
}

/** The roots in use, as [re, im]. */
export const used = (roots) => roots.filter((root) => root && root[0] !== null && root[1] !== null);

/** The nearest note of equal temperament with A4 at 440 Hz, and the cents from it. */
export function nearestNote(hertz) {
  const semitones = 57 + 12 * Math.log2(hertz / 440);
  const nearest = Math.max(Math.round(semitones), 0);
  const name = NOTES[nearest % 12] + Math.floor(nearest / 12);
  return { name, cents: 100 * (semitones - nearest) };
}
