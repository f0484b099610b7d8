// One time and one span of time, which the bar of controls, the figures and the replays share.

const SHORTEST = 0.5; // s that a zoom can show

class Explorer {
  constructor(data, array) {
    this.whole = this.span = data.span;
    this.time = data.span[0];
    this.rows = data.charts.flatMap((chart) => {
      const elements = [...document.querySelectorAll(`#${chart.key} .panel`)];
      const panel = (facts, element) =>
        facts && new Panel(element, facts, chart.width, data.height, array);
      return chart.rows.map((row) => row.map((x) => panel(x, elements.shift())).filter(Boolean));
    });
    this.replays = [...document.querySelectorAll(".replay")].map(
      (element, number) => new Replay(element, data.replays[number], data.modes, array),
    );
    this.rows.flat().forEach((panel) => this.listen(panel));
    this.connect();
    this.describeSpan();
  }

  connect() {
    const around = (factor) => {
      const [start, end] = this.span;
      const half = ((end - start) * factor) / 2;
      const middle = this.time > start && this.time < end ? this.time : (start + end) / 2;
      this.zoom(middle - half, middle + half);
    };
    control("time").oninput = (event) => this.seek(+event.target.value);
    control("play").onclick = () => this.play(!this.playing);
    control("closer").onclick = () => around(0.5);
    control("further").onclick = () => around(2);
    control("earlier").onclick = () => this.pan(-0.5);
    control("later").onclick = () => this.pan(0.5);
    control("whole").onclick = () => this.zoom(...this.whole);
    addEventListener("resize", () => this.seek(this.time));
  }

  /** A click goes to that time, a drag zooms, and a double click shows the whole run. */
  listen(panel) {
    const { surface, selection } = panel;
    let from = null;
    const ends = (event) => [from, panel.timeAt(event)].sort((a, b) => a - b);
    surface.onpointerdown = (event) => {
      if (event.button) return;
      from = panel.timeAt(event);
      surface.setPointerCapture(event.pointerId);
    };
    surface.onpointermove = (event) => {
      if (from === null) return;
      const [left, right] = ends(event).map((time) => panel.x(time));
      selection.setAttribute("x", left);
      selection.setAttribute("width", right - left);
    };
    surface.onpointerup = (event) => {
      if (from === null) return;
      const [start, end] = ends(event);
      if (panel.x(end) - panel.x(start) > 4) this.zoom(start, end);
      else this.seek(start);
    };
    surface.onlostpointercapture = () => {
      from = null;
      selection.setAttribute("width", 0);
    };
    surface.ondblclick = () => this.zoom(...this.whole);
  }

  get zoomed() {
    return this.span[1] - this.span[0] < (this.whole[1] - this.whole[0]) * (1 - 1e-9);
  }

  pan(share) {
    this.zoom(...this.span.map((time) => time + share * (this.span[1] - this.span[0])));
  }

  zoom(start, end) {
    const length = Math.min(Math.max(end - start, SHORTEST), this.whole[1] - this.whole[0]);
    start = clamp((start + end - length) / 2, this.whole[0], this.whole[1] - length);
    this.span = [start, start + length];
    for (const row of this.rows) zoomRow(row, this.zoomed ? this.span : null);
    this.describeSpan();
  }

  describeSpan() {
    const [start, end] = this.span.map((time) => +time.toFixed(2));
    Object.assign(control("time"), { min: start, max: end });
    control("span").textContent = `${start} to ${end} s`;
    for (const name of ["further", "earlier", "later", "whole"]) control(name).disabled = !this.zoomed;
    this.seek(this.time);
  }

  seek(time) {
    this.time = clamp(time, ...this.span);
    control("time").value = this.time;
    control("now").textContent = `${this.time.toFixed(2)} s`;
    for (const panel of this.rows.flat()) panel.cursor.setAttribute("x", panel.x(this.time) - 0.5);
    for (const replay of this.replays) replay.show(this.time);
  }

  play(playing) {
    this.playing = playing;
    control("play").textContent = playing ? "Pause" : "Play";
    cancelAnimationFrame(this.request);
    if (!playing) return;
    if (this.time >= this.span[1]) this.time = this.span[0];
    let before = null;
    const advance = (now) => {
      this.seek(this.time + ((now - (before ?? now)) / 1000) * control("pace").value);
      before = now;
      if (this.time >= this.span[1]) this.play(false);
      else this.request = requestAnimationFrame(advance);
    };
    this.request = requestAnimationFrame(advance);
  }
}

const control = (name) => document.getElementById(`control-${name}`);
const data = JSON.parse(document.getElementById("data").textContent);
unpack(data).then((array) => {
  document.body.classList.add("scripted");
  new Explorer(data, array);
});
