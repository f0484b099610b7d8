// Redraws the parts of a panel that svg.py drew, for a shorter span of time.

const FINE = 10; // a path's units in one point

function ticks(low, high, whole) {
  const least = Math.max((high - low) / (whole ? 11 : 7), whole ? 1 : 0);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((each) => power * each >= least * (1 - 1e-9));
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const found = [];
  for (let n = Math.ceil(low / step - 1e-9); n * step <= high + step * 1e-9; n++) {
    found.push([n * step, (n * step + 0).toFixed(decimals).replace("-", "−")]);
  }
  return found;
}

/** The rows from the last sample before `start` to the first after `end`. */
function rowsWithin(time, [start, end]) {
  const search = (wanted) => {
    let [low, high] = [0, time.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (time[middle] < wanted) low = middle + 1;
      else high = middle;
    }
    return low;
  };
  return [Math.max(0, search(start) - 1), Math.min(time.length, search(end) + 1)];
}

/** Unbroken runs of [time, value], with the lowest and highest sample of each of `columns`. */
function thinned(time, value, span, columns) {
  const runs = [[]];
  const [first, last] = rowsWithin(time, span);
  const column = (row) => Math.floor(((time[row] - span[0]) / (span[1] - span[0])) * columns);
  for (let row = first; row < last; ) {
    if (Number.isNaN(value[row])) {
      runs.push([]);
      row++;
      continue;
    }
    let [low, high] = [row, row];
    for (const own = column(row); row < last && column(row) === own && !Number.isNaN(value[row]); row++) {
      if (value[row] < value[low]) low = row;
      if (value[row] >= value[high]) high = row;
    }
    for (const kept of [Math.min(low, high), Math.max(low, high)]) {
      runs.at(-1).push([time[kept], value[kept]]);
    }
  }
  return runs.filter((run) => run.length);
}

class Panel {
  constructor(element, facts, width, height, array) {
    Object.assign(this, { element, facts, width, height, array, span: facts.x, range: facts.y });
    this.plot = element.querySelector(".plot");
    const whole = { height, "pointer-events": "none" };
    this.selection = add(this.plot, "rect", { ...whole, class: "selection", width: 0 });
    this.cursor = add(this.plot, "rect", { ...whole, class: "cursor", x: -9, width: 1 });
    this.surface = add(element, "rect", { class: "surface", width, height });
  }

  x(time) {
    return clamp((time - this.span[0]) / (this.span[1] - this.span[0]), -1e3, 1e3) * this.width;
  }

  y(value) {
    return clamp((this.range[1] - value) / (this.range[1] - this.range[0]), -50, 50) * this.height;
  }

  timeAt(event) {
    const box = this.surface.getBoundingClientRect();
    const share = clamp((event.clientX - box.left) / box.width, 0, 1);
    return this.span[0] + share * (this.span[1] - this.span[0]);
  }

  /** Takes the samples for `span`, and returns the lowest and the highest among them. */
  look(span) {
    const runs = ([time, value]) => thinned(this.array(time), this.array(value), span, this.width);
    this.span = span;
    this.lines = this.facts.lines.map(runs);
    this.edges = (this.facts.band ?? []).map(runs);
    let [low, high] = [Infinity, -Infinity];
    const counted = this.lines.filter((_, number) => this.facts.lines[number][2]);
    for (const [time, value] of [...counted, ...this.edges].flat(2)) {
      if (time < span[0] || time > span[1]) continue;
      [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
    return [low, high];
  }

  draw(range) {
    this.range = range;
    const point = ([time, value]) => [this.x(time), this.y(value)].map((v) => Math.round(v * FINE));
    const path = (runs) => runs.map((run) => `M${run.map(point).join(" ")}`).join("");
    this.plot.querySelectorAll(".line").forEach((line, number) => {
      line.setAttribute("d", path(this.lines[number]));
    });
    if (this.edges.length) {
      const [below, above] = this.edges;
      const outlines = below.map((run, number) => [...run, ...above[number].reverse()]);
      this.plot.querySelector(".band").setAttribute("d", path(outlines));
    }
    for (const mark of this.plot.querySelectorAll("[data-x], [data-y]")) {
      const { x, y } = mark.dataset;
      mark.setAttribute("transform", `translate(${x ? this.x(+x) : 0} ${y ? this.y(+y) : 0})`);
    }
    if (this.facts.cells) this.drawCells(this.facts.cells);
    this.drawTicks();
  }

  drawTicks() {
    const group = this.element.querySelector(".ticks");
    const { width, height, range } = this;
    let [grid, marks] = ["", ""];
    group.replaceChildren();
    for (const [value, label] of ticks(...this.span, false)) {
      const x = this.x(value);
      [grid, marks] = [`${grid}M${x} 0v${height}`, `${marks}M${x} ${height}v3.5`];
      add(group, "text", { x, y: height + 15, "text-anchor": "middle" }, label);
    }
    for (const [value, label] of ticks(Math.min(...range), Math.max(...range), this.facts.counted)) {
      const y = this.y(value);
      [grid, marks] = [`${grid}M0 ${y}h${width}`, `${marks}M0 ${y}h-3.5`];
      add(group, "text", { x: -6, y: y + 3.4, "text-anchor": "end" }, label);
    }
    add(group, "path", { d: grid, stroke: "#ececec", "stroke-width": 0.8 });
    add(group, "path", { d: marks, stroke: "#000", "stroke-width": 0.8 });
  }

  drawCells({ classes, rows, colours }) {
    const cells = this.array(classes);
    const [columns, [start, end], { width, span }] = [cells.length / rows, this.facts.x, this];
    const canvas = Object.assign(document.createElement("canvas"), { width, height: rows });
    const pen = canvas.getContext("2d");
    const column = (x) =>
      Math.floor(((span[0] + (x / width) * (span[1] - span[0]) - start) / (end - start)) * columns);
    for (let x = 0; x < width; x++) {
      const first = Math.max(0, column(x));
      const last = clamp(Math.max(column(x) + 1, column(x + 1)), first, Math.max(first, columns));
      for (let row = 0; row < rows; row++) {
        const highest = Math.max(0, ...cells.subarray(row * columns + first, row * columns + last));
        pen.fillStyle = colours[highest];
        pen.fillRect(x, row, 1, 1);
      }
    }
    this.plot.querySelector("image").setAttribute("href", canvas.toDataURL());
  }
}

/** Shows `span` in panels that stand side by side, on one range of y. Null is each whole run. */
function zoomRow(panels, span) {
  const extremes = panels.flatMap((panel) => panel.look(span ?? panel.facts.x));
  const known = extremes.filter(Number.isFinite);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const margin = Math.max(0.05 * (high - low), 0.01, 1e-9 * Math.abs(high));
  for (const panel of panels) {
    const fitted = span && panel.facts.fits && known.length;
    panel.draw(fitted ? [low - margin, high + margin] : panel.facts.y);
  }
}
