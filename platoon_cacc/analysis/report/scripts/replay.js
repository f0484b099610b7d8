// The platoon from above. A platoon that is too long for one lane goes on in the lanes below.

const LANE = 78; // px, with the labels
const MAX_LANES = 4;

class Replay {
  constructor(element, facts, modes, array) {
    Object.assign(this, { facts, modes, array });
    this.view = element.querySelector(".road");
    this.status = element.querySelector("output");
    this.chooser = element.querySelector("select");
    this.frames = array(facts.signals.position).length / facts.cars.length;
    facts.cars.forEach((car, number) => this.chooser.add(new Option(car.name, number)));
    this.chooser.onchange = () => this.show(this.time);
    this.view.onclick = (event) => {
      this.chooser.value = event.target.closest(".car")?.dataset.number ?? this.chooser.value;
      this.show(this.time);
    };
    this.measure();
  }

  signal(name, number) {
    const first = number * this.frames;
    return this.array(this.facts.signals[name]).subarray(first, first + this.frames);
  }

  /** Finds the platoon's greatest length, so that the scale holds still while it plays. */
  measure() {
    const tracks = this.facts.cars.map((_, number) => this.signal("position", number));
    this.carLength = Math.min(...this.facts.cars.map((car) => car.length));
    this.extent = 0;
    for (let frame = 0; frame < this.frames; frame += Math.ceil(this.frames / 200)) {
      const places = tracks.map((track) => track[frame]).filter(Number.isFinite);
      this.extent = Math.max(this.extent, Math.max(...places) - Math.min(...places));
    }
    this.extent += 6 * this.carLength;
  }

  /** The cars that were recorded at `time`. */
  carsAt(time) {
    const [start, end] = this.facts.span;
    const place = clamp((time - start) / (end - start), 0, 1) * (this.frames - 1);
    const frame = Math.floor(place + 1e-6);
    const held = (name, number) => this.signal(name, number)[frame];
    const moving = (name, number) => {
      const step = this.signal(name, number)[frame + 1] - held(name, number);
      return held(name, number) + (step || 0) * (place - frame);
    };
    const cars = this.facts.cars.map((car, number) => ({
      ...car,
      number,
      position: moving("position", number),
      speed: moving("speed", number),
      gap: held("gap", number),
      mode: this.modes[held("mode", number)],
      reason: this.facts.reasons[held("reason", number)],
      lost: held("lost", number),
      stranger: car.strangers.some(([from, to]) => from <= time && time <= to),
    }));
    return cars.filter((car) => Number.isFinite(car.position));
  }

  show(time) {
    this.time = time;
    const width = this.view.clientWidth;
    const scale = clamp(width / this.extent, 12 / this.carLength, 40 / this.carLength); // px/m
    const most = Math.min(MAX_LANES, Math.ceil(this.facts.cars.length / 5));
    const lanes = clamp(Math.ceil((this.extent * scale) / width - 1e-6), 1, most);
    const cars = this.carsAt(time);
    const chosen = cars.find((car) => car.number >= +this.chooser.value) ?? cars.at(-1);
    this.view.setAttribute("height", lanes * LANE);
    this.view.replaceChildren();
    this.status.textContent = chosen ? this.describe(chosen, time) : "Nothing was recorded here.";
    if (!chosen) return;
    // The view starts at the front, unless the chosen car would then be out of sight.
    const [lane, ahead] = [width / scale, Math.max(...cars.map((car) => car.position))];
    const margin = 3 * this.carLength;
    const inSight = ahead + margin - chosen.position < lanes * lane - margin;
    const front = inSight ? ahead + margin : chosen.position + lane / 2;
    const unseen = cars.filter((car) => car.position > front || car.position < front - lanes * lane);
    if (unseen.length) this.status.append(`. Out of sight: ${unseen.length}; choose one to see it.`);
    cars.forEach((car, place) => {
      const beside = [cars[place - 1], cars[place + 1]].filter(Boolean);
      const before = cars[place - 1] ?? { position: Infinity, length: 0 };
      car.stranger &&= Math.abs(before.position - before.length - car.position - car.gap) > 0.5;
      car.room = scale * Math.min(...beside.map((each) => Math.abs(each.position - car.position)));
    });
    for (let row = 0; row < lanes; row++) {
      const group = add(this.view, "g", { transform: `translate(0 ${row * LANE + 34})` });
      const right = front - row * lane;
      const x = (position) => width - (right - position) * scale;
      this.drawRoad(group, x, right - lane, right);
      for (const car of cars) {
        if (x(car.position + (car.gap || 0)) < -60 || x(car.position - car.length) > width) continue;
        this.drawCar(group, x, car, car === chosen);
      }
    }
  }

  drawRoad(group, x, start, end) {
    const stretch = (from, to, kind) =>
      add(group, "rect", { class: kind, x: x(from), y: -14, width: x(to) - x(from), height: 28 });
    stretch(start, end, "asphalt");
    for (const [from, to] of this.facts.zones) {
      if (from < end && to > start) stretch(Math.max(from, start), Math.min(to, end), "zone");
    }
    for (const [position, label] of ticks(start, end, false)) {
      add(group, "path", { class: "post", d: `M${x(position)} -14v28` });
      add(group, "text", { class: "distance", x: x(position), y: 39 }, `${label} m`);
    }
  }

  drawCar(parent, x, car, chosen) {
    const group = add(parent, "g", { class: "car", "data-number": car.number });
    const [nose, length] = [x(car.position), x(car.position) - x(car.position - car.length)];
    const ahead = x(car.position + (car.gap || 0));
    const height = clamp(0.45 * length, 8, 16);
    const body = (left, more) =>
      add(group, "rect", { x: left, y: -height / 2, width: length, height, rx: 2, ...more });
    if (car.stranger) body(ahead, { class: "stranger" });
    if (car.lost >= 0 && ahead > nose) {
      const kind = car.lost ? "link lost" : "link";
      add(group, "path", { class: kind, d: `M${nose + 2} 0H${Math.max(nose + 2, ahead - 2)}` });
    }
    if (car.lost > 0) {
      const place = Math.min((nose + ahead) / 2, nose + 40);
      add(group, "text", { class: "count", x: place, y: -4 }, car.lost);
    }
    const hit = car.collided && car.gap <= 0;
    const kind = `body ${hit ? "hit" : ""} ${chosen ? "chosen" : ""}`;
    body(nose - length, { class: kind, fill: car.mode?.[1] ?? "#fff" });
    const letters = Math.floor(clamp(car.room / 8, 4, 20));
    const name = car.name.length > letters ? `${car.name.slice(0, letters - 1)}…` : car.name;
    add(group, "text", { class: "name", x: nose - length / 2, y: -19 }, name);
    add(group, "text", { x: nose - length / 2, y: 26 }, car.speed.toFixed(1));
    add(group, "title", {}, this.describe(car, this.time));
  }

  describe(car, time) {
    const parts = [`${car.speed.toFixed(1)} m/s`];
    if (Number.isFinite(car.gap)) parts.push(`gap ${car.gap.toFixed(1)} m`);
    if (car.mode) parts.push(car.mode[0] + (car.reason ? ` (${car.reason})` : ""));
    if (car.lost >= 0) parts.push(car.lost ? `beacons lost in a row: ${car.lost}` : "beacon heard");
    return `Vehicle ${car.name} at ${time.toFixed(2)} s: ${parts.join(", ")}`;
  }
}
