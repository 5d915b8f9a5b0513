// Reads a table that polezero wrote, also after a spreadsheet has saved it; and writes frames as CSV.

import { Refusal } from "./dom.js";

const DELIMITERS = [",", ";", "\t", "|"];
const MISSING = /^(|na|nan|n\/a|#n\/a|null|--undefined--)$/i;
const AMBIGUOUS = /^[1-9]\d{0,2},\d{3}$/;
const TITLE_LINES = 20;

/** The header is the first line that has the column `key`. */
export function readTable(name, bytes, key) {
  const lines = decode(name, bytes).split(/\r\n|\n|\r/);
  for (let at = 0; at < Math.min(lines.length, TITLE_LINES); at++) {
    for (const delimiter of DELIMITERS) {
      const names = (split(lines[at], delimiter)[0] ?? []).map((cell) => cell.toLowerCase());
      if (names.length < 2 || !names.includes(key)) continue;
      const rows = split(lines.slice(at + 1).join("\n"), delimiter).filter((cells) => cells.some(Boolean));
      return new Table(name, names, rows, delimiter);
    }
  }
  throw new Refusal(`${name} is not a CSV table with a column named ${key}.`);
}

class Table {
  constructor(name, names, rows, delimiter) {
    Object.assign(this, { name, names });
    this.rows = rows.map((cells, index) => {
      const refuse = (fault) => {
        throw new Refusal(`${name}, row ${index + 1}: ${fault}.`);
      };
      if (cells.slice(names.length).some(Boolean)) refuse(`it has ${cells.length} cells, not ${names.length}`);
      const cell = (column) => cells[names.indexOf(column)] ?? "";
      return {
        // polezero puts an apostrophe before text that a spreadsheet would run or rewrite, such as 3: or 007.
        text: (column) => cell(column).replace(/^'(?=.)/, "").normalize(),
        word(column, known) {
          const text = cell(column).toLowerCase();
          return !text || known.includes(text) ? text : refuse(`${column} cannot be "${text.slice(0, 30)}"`);
        },
        number(column) {
          const text = cell(column);
          if (MISSING.test(text)) return NaN;
          if (delimiter === "," && AMBIGUOUS.test(text)) refuse(`the comma in ${text} may mark thousands or decimals`);
          const value = Number(text.replace(",", "."));
          return Number.isFinite(value) ? value : refuse(`${column} is "${text.slice(0, 30)}", not a number`);
        },
      };
    });
  }

  require(...columns) {
    for (const column of columns) {
      const count = this.names.filter((name) => name === column).length;
      if (count !== 1) throw new Refusal(`${this.name} has ${count ? "two columns" : "no column"} named ${column}.`);
    }
  }
}

function decode(name, bytes) {
  const [first, second] = bytes;
  const little = (first === 0xff && second === 0xfe) || second === 0;
  const big = (first === 0xfe && second === 0xff) || first === 0;
  try {
    return new TextDecoder(little ? "utf-16le" : big ? "utf-16be" : "utf-8", { fatal: true }).decode(bytes);
  } catch {
    throw new Refusal(`${name} is not UTF-8 text. Save it as "CSV UTF-8".`);
  }
}

/** Rows of trimmed cells, by RFC 4180. */
function split(text, delimiter) {
  const cell = new RegExp(` *(?:"((?:[^"]|"")*)" *|([^\\n${delimiter}]*))([\\n${delimiter}]|$)`, "gy");
  const rows = [[]];
  for (const [, quoted, plain, end] of text.matchAll(cell)) {
    rows.at(-1).push((quoted?.replaceAll('""', '"') ?? plain).trim());
    if (!end) break;
    if (end === "\n") rows.push([]);
  }
  return rows;
}

/** The CSV that `polezero track` would write. The server gives the `layout`. */
export function toCsv(frames, { columns, key, about, mark }) {
  const cell = (frame, [name, field, index]) => {
    const value = index === null ? frame[field] : frame[field]?.[index];
    if (typeof value !== "number") return typeof value === "boolean" ? Number(value) : (value ?? "");
    return Number(value.toPrecision(name === "time" ? 12 : 7));
  };
  const rows = frames.map((frame, at) => [...columns.map((column) => cell(frame, column)), at ? mark : about]);
  return [[...columns.map(([name]) => name), key], ...rows].map((row) => `${row.join(",")}\n`).join("");
}
