// A speaker's vowel chart: front vowels to the left and close ones up, on logarithmic scales.

const CHART = { width: 340, height: 270, left: 32, top: 6, right: 8, bottom: 28 };
const TICKS = [200, 300, 400, 500, 700, 1000, 1500, 2000, 3000, 4000]; // Hz
const MOST_NAMES = 40;

function shape(parent, kind, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", kind);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function grouped(items, key) {
  const groups = new Map();
  for (const item of items) (groups.get(key(item)) ?? groups.set(key(item), []).get(key(item))).push(item);
  return groups;
}

function logScale(values, from, to) {
  const low = Math.log(values.reduce((a, b) => Math.min(a, b)) / 1.1);
  const high = Math.log(values.reduce((a, b) => Math.max(a, b)) * 1.1);
  const scale = (hertz) => from + ((to - from) * (Math.log(hertz) - low)) / (high - low);
  scale.ticks = TICKS.filter((hertz) => Math.log(hertz) > low && Math.log(hertz) < high);
  return scale;
}

function median(values) {
  const sorted = Float64Array.from(values).sort();
  return (sorted[sorted.length >> 1] + sorted[(sorted.length - 1) >> 1]) / 2;
}

class Chart {
  // Of more than `mostDots` tokens, the most doubtful and an even sample of the rest get a dot.
  constructor(speaker, tokens, colours, mostDots, onChoose) {
    this.colours = colours;
    this.tokens = tokens.filter((token) => token.f1 > 0 && token.f2 > 0);
    this.dots = new Map();
    this.figure = document.createElement("figure");
    const caption = this.figure.appendChild(document.createElement("figcaption"));
    const note = document.createElement("span");
    caption.append(speaker, note);
    note.textContent = counted(tokens.length, "token");
    if (!this.tokens.length) return;

    const svg = shape(this.figure, "svg", { viewBox: `0 0 ${CHART.width} ${CHART.height}` });
    const [right, bottom] = [CHART.width - CHART.right, CHART.height - CHART.bottom];
    const x = (this.x = logScale(this.tokens.map((token) => token.f2), right, CHART.left));
    const y = (this.y = logScale(this.tokens.map((token) => token.f1), CHART.top, bottom));
    for (const hertz of x.ticks) {
      shape(svg, "line", { x1: x(hertz), x2: x(hertz), y1: CHART.top, y2: bottom });
      shape(svg, "text", { x: x(hertz), y: bottom + 8 }, hertz);
    }
    for (const hertz of y.ticks) {
      shape(svg, "line", { x1: CHART.left, x2: right, y1: y(hertz), y2: y(hertz) });
      shape(svg, "text", { x: CHART.left - 12, y: y(hertz) }, hertz);
    }
    shape(svg, "text", { x: (CHART.left + right) / 2, y: bottom + 21 }, "F2 (Hz)");
    shape(svg, "text", { transform: `translate(4 ${bottom / 2}) rotate(-90)` }, "F1 (Hz)");
    const stride = this.tokens.length > mostDots ? Math.ceil((2 * this.tokens.length) / mostDots) : 1;
    for (const token of this.tokens.filter((_, n) => n < mostDots / 2 || n % stride === 0).reverse()) {
      const dot = shape(svg, "circle", { cx: x(token.f2), cy: y(token.f1), r: 3, fill: this.colour(token.key) });
      shape(dot, "title", {}, `${token.label} ${token.word}`);
      dot.classList.toggle("outlier", token.outlier);
      dot.addEventListener("click", () => onChoose(token));
      this.dots.set(token, dot);
    }
    if (this.dots.size < tokens.length) note.textContent += `, ${this.dots.size.toLocaleString("en")} drawn`;
    this.names = shape(svg, "g", {});
    this.ring = shape(svg, "circle", { class: "ring", r: 0 });
    this.update();
  }

  colour(label) {
    return this.colours.get(label) ?? "#888";
  }

  // Each label stands at the median of its tokens that are kept.
  update() {
    if (!this.names) return;
    for (const [token, dot] of this.dots) dot.classList.toggle("rejected", token.rejected);
    this.names.replaceChildren();
    const groups = [...grouped(this.tokens.filter((token) => !token.rejected), (token) => token.key)];
    for (const [label, tokens] of groups.sort((a, b) => b[1].length - a[1].length).slice(0, MOST_NAMES)) {
      const [f1, f2] = ["f1", "f2"].map((name) => median(tokens.map((token) => token[name])));
      const name = shape(this.names, "text", { class: "name", x: this.x(f2), y: this.y(f1) }, label.slice(0, 12));
      name.style.fill = this.colour(label);
    }
  }

  // Put the ring round a token, or with none take it off.
  point(token) {
    const shown = token?.f1 > 0 && token.f2 > 0;
    const place = shown ? { cx: this.x(token.f2), cy: this.y(token.f1), r: 7 } : { r: 0 };
    for (const [name, value] of Object.entries(place)) this.ring?.setAttribute(name, value);
  }
}

