// The zones: their outlines from the flat arrays of interactive.py, their colours, and what is said of each.

const rounded = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });
const percent = (share) => `${(100 * share).toFixed(1)}%`;

class Zones {
  constructor(data, arrays, renderer) {
    Object.assign(this, { data, arrays, renderer, trade: null });
    const nested = (steps, origin) => {
      let sum = 0;
      const values = Float64Array.from(steps, (step) => origin + data.step * (sum += step));
      const cut = (items, starts) => Array.from({ length: starts.length - 1 }, (_, at) => items.slice(starts[at], starts[at + 1]));
      return cut(cut(cut(values, arrays.rings), arrays.polygons), arrays.areas);
    };
    this.outlines = { xs: nested(arrays.x, data.box[0]), ys: nested(arrays.y, data.box[1]) };
  }

  // Each area in which this store has a share that counts, with that share.
  tradeArea(store) {
    const { flows, flowArea, flowShare } = this.arrays, found = new Map();
    for (let at = flows[store]; at < flows[store + 1]; at++) found.set(flowArea[at], flowShare[at]);
    return found;
  }

  // Colour them by a layer, or by a trade area. Gives the scale, for the legend.
  paint(layer, trade) {
    const scale = this.data.scales[trade ? "trade" : layer];
    const inTrade = (share) => scale.breaks.filter((least) => Math.fround(least) <= share).length;
    const classOf = (at) => trade ? inTrade(trade.get(at) ?? 0) : this.arrays[`${layer}Class`][at];
    this.trade = trade;
    this.renderer.data_source.data = { ...this.outlines, fill: this.data.zones.map((_, at) => scale.colours[classOf(at)]) };
    if (!trade) return scale;
    const skipped = scale.breaks.indexOf(this.data.threshold);  // Smaller shares were left out, to keep the file small.
    return {
      title: scale.title,
      colours: [scale.colours[0], ...scale.colours.slice(1 + skipped)],
      labels: [`under ${100 * this.data.threshold}%`, ...scale.labels.slice(1 + skipped)],
    };
  }

  // Borders would hide the colours of areas that are only a few pixels wide.
  outline(pixelsEach) {
    const shown = pixelsEach > 120;
    this.renderer.glyph.setv({ line_color: shown ? "#ffffff" : null, line_width: pixelsEach > 1500 ? 1 : 0.5 });
  }

  // The one at a point. Bokeh's hover tool would draw the whole map again at each move of the mouse.
  at({ x, y }) {
    const { xs, ys } = this.outlines;
    const isInside = (index) => {
      let inside = false;
      xs[index].forEach((polygon, part) => polygon.forEach((east, ring) => {
        const north = ys[index][part][ring];
        for (let a = 1; a < east.length; a++) {
          if (north[a] > y === north[a - 1] > y) continue;
          inside ^= x < east[a] + (east[a - 1] - east[a]) * (y - north[a]) / (north[a - 1] - north[a]);
        }
      }));
      return inside;
    };
    const index = xs.findLastIndex((_, at) => isInside(at));
    return index < 0 ? null : { name: this.data.zones[index], facts: this.facts(index) };
  }

  facts(at) {
    const { demand, today, after } = this.arrays;
    const facts = [["Demand", this.data.salesUnit + rounded(demand[at])], ["Your share today", percent(today[at])]];
    if (this.data.scales.after) facts.push(["With the plan", percent(after[at])]);
    if (this.trade?.has(at)) facts.push(["The picked store's share", percent(this.trade.get(at))]);
    return facts;
  }
}
