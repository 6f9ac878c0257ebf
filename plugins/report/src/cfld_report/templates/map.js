// Ties Bokeh's plot to the buttons, the labels and the figures. Users' words only ever go into textContent.

const byId = (id) => document.getElementById(id);
const make = (name, text, ...children) => {
  const element = Object.assign(document.createElement(name), { textContent: text ?? "" });
  element.append(...children);
  return element;
};
const symbolScale = (count, pixels) => Math.min(1.3, Math.max(0.45, Math.sqrt(pixels / 3000 / Math.max(count, 1))));

class PlanMap {
  constructor(data, plot) {
    const named = (name) => plot.renderers.find((one) => one.name === name), [arrays] = plot.tags;
    Object.assign(this, { data, plot, layer: data.layer, picked: null, described: null, size: null, waiting: false });
    this.marks = data.symbols.map((_, at) => named(`symbol ${at}`));
    this.places = data.places.map(([name, symbol, x, y, store, number, label, token, facts, story]) =>
      ({ name, symbol, x, y, store, number, label, token, facts, story, kind: data.symbols[symbol] }));
    this.zones = data.zones.length ? new Zones(data, arrays, named("zones")) : null;
    this.wire();
    this.paint();
    new ResizeObserver(() => this.resized()).observe(byId("frame"));
  }

  wire() {
    for (const button of document.querySelectorAll("[data-layer]")) {
      button.onclick = () => { this.layer = button.dataset.layer; this.pick(null); };
    }
    for (const box of document.querySelectorAll("[data-symbol]")) {
      box.checked = true;
      box.onchange = () => { this.marks[box.dataset.symbol].visible = box.checked; this.moved(); };
    }
    byId("in").onclick = () => this.look(...this.middle, this.unit / 2);
    byId("out").onclick = () => this.look(...this.middle, this.unit * 2);
    byId("whole").onclick = () => this.fit(this.data.box);
    const groups = this.data.symbols.map(({ name }) => Object.assign(make("optgroup"), { label: name }));
    this.places.forEach((place, at) => groups[place.symbol].append(new Option(place.name, at)));
    byId("find").append(...groups.reverse());
    byId("find").onchange = ({ target }) => this.visit(this.places[target.value]);
    const sites = this.places.filter((place) => place.story);
    for (const table of document.querySelectorAll("table[data-pick]")) {
      table.querySelectorAll("tbody tr:not(.total)").forEach((row, at) => row.onclick = () => {
        const number = Number(row.querySelector(".number")?.textContent.slice(1));
        const place = number ? this.places.find((one) => one.number === number) : sites[at];
        if (!place || String(getSelection())) return;
        this.visit(place);
        byId("map").scrollIntoView({ behavior: "smooth" });
      });
    }
  }

  // The view: its middle, and the units of the map in one pixel.

  get middle() { return [this.plot.x_range, this.plot.y_range].map(({ start, end }) => (start + end) / 2); }

  get unit() { return (this.plot.x_range.end - this.plot.x_range.start) / this.size[0]; }

  get wholeUnit() { return this.unitFor(this.data.box); }

  unitFor([west, south, east, north]) { return Math.max((east - west) / this.size[0], (north - south) / this.size[1]); }

  look(x, y, unit) {
    const [across, down] = this.size.map((pixels) => pixels * unit / 2);
    this.plot.x_range.setv({ start: x - across, end: x + across });
    this.plot.y_range.setv({ start: y - down, end: y + down });
    this.moved();
  }

  fit(box) { this.look((box[0] + box[2]) / 2, (box[1] + box[3]) / 2, this.unitFor(box)); }

  resized() {
    const { clientWidth, clientHeight } = byId("frame");
    if (!clientWidth) return;  // while printing
    const zoom = this.size && this.unit / this.wholeUnit;
    this.size = [clientWidth, clientHeight];
    if (zoom) this.look(...this.middle, zoom * this.wholeUnit); else this.fit(this.data.heart);
  }

  onScreen({ x, y }) {
    return { x: (x - this.plot.x_range.start) / this.unit, y: (this.plot.y_range.end - y) / this.unit };
  }

  inView(place) {
    const { x, y } = this.onScreen(place);
    return x >= 0 && y >= 0 && x <= this.size[0] && y <= this.size[1];
  }

  moved() {
    if (this.waiting || !this.size) return;
    this.waiting = true;
    requestAnimationFrame(() => { this.waiting = false; this.annotate(); });
  }

  // All that depends on the view: the sizes of symbols, the labels and the scale bar.
  annotate() {
    const [width, height] = this.size, pixels = width * height;
    const shown = this.places.filter((place) => this.marks[place.symbol].visible && this.inView(place));
    const decisions = shown.filter((place) => place.number).sort((a, b) => a.number - b.number);
    const coarse = (factor) => Math.round(10 * factor) / 10;  // Each change makes Bokeh draw again.
    const large = coarse(Math.max(0.5, symbolScale(4 * decisions.length, pixels))), small = coarse(symbolScale(shown.length, pixels));
    this.data.symbols.forEach(({ size, decision }, at) =>
      this.marks[at].glyph.setv({ size: size * (decision ? large : small), line_width: decision ? large : 0.8 * small }));
    this.zones?.outline(pixels * (this.wholeUnit / this.unit) ** 2 / this.data.zones.length);
    this.drawScale();
    const ring = this.picked && this.onScreen(this.picked);
    if (this.described) byId("picked").classList.toggle("right", this.onScreen(this.described).x < 0.45 * width);
    const frame = byId("frame").getBoundingClientRect();
    const obstacles = [byId("scale"), document.querySelector(".zoom"), byId("picked")].map((element) => {
      const { x, y, width, height } = element.getBoundingClientRect();
      return [x - frame.x + width / 2, y - frame.y + height / 2, width / 2, height / 2];
    });
    const most = Math.min(this.data.mostLabels, Math.ceil(pixels / 6000));
    const card = obstacles.slice(-1), placed = decisions.map((place) => ({ ...place, ...this.onScreen(place) }));
    const marks = placed.filter(({ x, y }) => !meets([x, y, 0, 0], card));
    const others = shown.length > 500 ? [] : shown.filter((place) => !place.number).map((place) => this.onScreen(place));
    const { lines, texts } = placeLabels(marks, others, most, 9 * large, width, height, obstacles);
    byId("labels").replaceChildren(...lines, ...(ring ? [svgElement("circle", { cx: ring.x, cy: ring.y, r: 15 })] : []), ...texts);
    const outside = this.places.filter((place) => place.number && !this.inView(place)).length;
    byId("crowded").textContent = [
      outside && `Decisions outside this view: ${outside}.`,
      marks.length < placed.length && `Decisions behind the card: ${placed.length - marks.length}.`,
      texts.length < marks.length && `Only ${texts.length} of the ${marks.length} decisions in view have room for a label: zoom in.`,
      texts.some((text) => /^#\d+$/.test(text.textContent)) && "A number is a row of the plan.",
    ].filter(Boolean).join(" ");
  }

  drawScale() {
    const { radius, stretch } = this.data;
    const pixelsEach = (radius ? 1000 * Math.cosh(this.middle[1] / radius) : stretch) / this.unit;
    const power = 10 ** Math.floor(Math.log10(120 / pixelsEach));
    const length = power * ([5, 2].find((factor) => factor * power * pixelsEach <= 120) ?? 1);
    byId("scale").style.width = `${length * pixelsEach}px`;
    byId("scale").textContent = `${rounded(length)} ${radius ? "km" : length === 1 ? "unit" : "units"}`;
  }

  paint() {
    const store = this.picked?.store ?? null, trade = store === null ? null : this.zones?.tradeArea(store);
    for (const button of document.querySelectorAll("[data-layer]")) {
      button.setAttribute("aria-pressed", !trade && button.dataset.layer === this.layer);
    }
    if (!this.zones) return;
    const { title, colours, labels } = this.zones.paint(this.layer, trade);
    const entries = labels.map((label, at) => make("li", "", Object.assign(make("i"), { style: `background: ${colours[at]}` }), label));
    byId("classes").replaceChildren(make("strong", title), Object.assign(make("ul", "", ...entries), { className: "legend" }));
  }

  // Picking.

  nearest({ sx, sy }, reach) {
    let found = null, least = reach;
    for (const place of this.places) {
      const { x, y } = this.onScreen(place), distance = Math.hypot(x - sx, y - sy) - (place.number ? 4 : 0);
      if (distance <= least && this.marks[place.symbol].visible) [found, least] = [place, distance];
    }
    return found;
  }

  pick(place) {
    this.picked = place ?? null;
    this.paint();
    byId("find").value = place ? this.places.indexOf(place) : "";
    byId("picked").hidden = !place;
    if (place) this.describe(place, place.name, place.kind.name, place.facts, place.story || this.tradeStory());
    this.moved();
  }

  // Pick it, and go there if its trade area would be too small to see.
  visit(place) {
    this.pick(place);
    if (!place) return;
    const areas = [...this.zones?.trade?.keys() ?? []], { xs, ys } = this.zones?.outlines ?? {};
    const reaches = areas.map((at) => Math.hypot(xs[at][0][0][0] - place.x, ys[at][0][0][0] - place.y)).sort((a, b) => a - b);
    const fitting = reaches.length > 3 ? 3 * reaches[Math.floor(0.9 * reaches.length)] / Math.min(...this.size) : this.unit;
    if (fitting < this.wholeUnit / 2 || !this.inView(place)) this.look(place.x, place.y, Math.min(fitting, this.wholeUnit));
  }

  tradeStory() {
    if (!this.zones) return "";
    const count = this.zones.trade.size, least = `${100 * this.data.threshold}% or more of the demand`;
    return count ? `Its trade area is coloured: where it has ${least}.` : `It has no trade area: nowhere has it ${least}.`;
  }

  // Fill the card, which keeps clear of this point.
  describe({ x, y }, name, kind, facts, story) {
    this.described = { x, y };
    const close = Object.assign(make("button", "×"), { ariaLabel: "Close", onclick: () => this.pick(null) });
    const list = make("dl", "", ...facts.map(([term, value]) => make("div", "", make("dt", term), make("dd", value))));
    byId("picked").replaceChildren(make("h3", "", make("bdi", name), make("span", kind)), list, make("p", story), close);
    byId("picked").hidden = false;
  }

  // What Bokeh calls.

  tap(event) {
    const place = this.nearest(event, matchMedia("(pointer: coarse)").matches ? 16 : 10);
    const zone = place || this.picked ? null : this.zones?.at(event);
    byId("tip").hidden = true;
    if (place || this.picked) this.pick(place); else byId("picked").hidden = true;
    if (zone) this.describe(event, zone.name, "Zone", zone.facts, "");
    this.moved();
  }

  // Bokeh's tool zooms by a step for each event, however far the fingers went. This keeps the ground under them.
  pinchstart() { this.held = null; }

  pinch({ x, y, sx, sy, scale }) {
    this.held ??= { x, y, unit: this.unit * scale };
    const unit = this.held.unit / scale, [width, height] = this.size;
    this.look(this.held.x + (width / 2 - sx) * unit, this.held.y - (height / 2 - sy) * unit, unit);
  }

  mousemove(event) {
    const place = this.nearest(event, 8), tip = byId("tip");
    const found = place ? { name: `${place.name}\n${place.kind.name}`, facts: place.facts.slice(0, 3) } : this.zones?.at(event);
    tip.hidden = !found || !matchMedia("(hover: hover)").matches;
    if (tip.hidden) return;
    tip.textContent = [found.name, ...found.facts.map((fact) => fact.join(": "))].join("\n");
    tip.style.left = `${Math.max(4, Math.min(event.sx + 14, this.size[0] - tip.offsetWidth - 4))}px`;
    tip.style.top = `${event.sy > tip.offsetHeight + 18 ? event.sy - tip.offsetHeight - 14 : event.sy + 20}px`;
  }

  mouseleave() { byId("tip").hidden = true; }
}

var cfldMap = { tap() {}, mousemove() {}, mouseleave() {}, pinchstart() {}, pinch() {}, moved() {} };  // until it is ready
(async () => {
  const data = JSON.parse(byId("map-data").textContent), page = document.documentElement.classList;
  page.add("mapped");
  try {
    const [view] = await Bokeh.embed.embed_item(data.plot, "plot");
    cfldMap = new PlanMap(data, view.model);
  } catch (error) {
    page.remove("mapped");  // The still pictures will do.
    throw error;
  }
})();
