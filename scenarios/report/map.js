// The map: cells for a grid, and circles for a table of places.
"use strict";

class CityMap {
  constructor(data) {
    this.data = data;
    this.count = data.places.names.length;
    this.labels = data.places.names.map(literal);
    this.dwellings = data.places.dwellings.all();
    // The small are drawn last, so that none is buried.
    const bySize = indices(this.count).sort((a, b) => this.dwellings[b] - this.dwellings[a]);
    this.inhabited = bySize.filter((place) => this.dwellings[place] > 0);
    this.empty = bySize.filter((place) => this.dwellings[place] === 0);
    this.ranges = {};
    this.zoom = null;
  }

  draw({ field, frame, place, average, fixed }) {
    const { places, frames, scales, side, titles } = this.data;
    const values = average ? places[field].all() : frames[field].take(frame * this.count, this.count);
    const [low, high] = fixed ? this.rangeOverTime(field) : extent(this.inhabited.map((p) => values[p]));
    const slack = low === high ? Math.abs(low) / 20 || 1 : 0;
    const text = (p) => `${this.labels[p]}<br>${FIELDS[field]}: ${number(values[p])}`;
    const bare = { fixedrange: false, showgrid: !side, tickfont: { color: GREY }, constrain: side ? "domain" : "range" };
    const [across, up] = this.zoom ?? this.wholeCity();
    const layout = {
      width: element("map").clientWidth,
      height: element("map").clientHeight,
      xaxis: axis(titles.east, { ...bare, range: [...across] }),
      yaxis: axis(titles.north, { ...bare, range: [...up], scaleanchor: "x" }),
      coloraxis: {
        colorscale: scales[field],
        cmin: low - slack,
        cmax: high + slack,
        colorbar: {
          title: { text: FIELDS[field], side: "right" },
          thickness: 12, outlinewidth: 0, ypad: 0, exponentformat: "e", minexponent: 6,
        },
      },
      // A fixed margin keeps the map still while the colour bar's labels change.
      margin: { l: side ? 30 : 50, r: 104, t: 8, b: side ? 24 : 44 },
      shapes: this.ring(place),
      showlegend: false,
      dragmode: ZOOM,
    };
    const traces = side ? this.cells(values, text) : this.circles(values, text);
    return draw("map", traces, layout, { doubleClick: false, responsive: false });
  }

  /** Plotly forgets a zoom when it resizes a map, so the zoom is kept here, and the map redrawn. */
  keepZoom(redraw) {
    const map = element("map");
    map.on("plotly_relayout", (changed) => {
      const isZoom = "xaxis.range[0]" in changed || "yaxis.range[0]" in changed;
      if (isZoom) this.zoom = [[...map.layout.xaxis.range], [...map.layout.yaxis.range]];
    });
    map.on("plotly_doubleclick", () => {
      this.zoom = null;
      redraw();
    });
    new ResizeObserver(() => map.clientWidth !== map.layout.width && redraw()).observe(map);
  }

  /** Moves the ring alone, which is much quicker than drawing every place again. */
  mark(place) {
    return Plotly.relayout(element("map"), { shapes: this.ring(place) });
  }

  wholeCity() {
    const { side, spacing, places } = this.data;
    const ends = [extent(places.x), extent(places.y)];
    const room = side ? spacing / 2 : 0.08 * Math.max(...ends.map(([low, high]) => high - low)) || 1;
    return ends.map(([low, high]) => [low - room, high + room]);
  }

  rangeOverTime(field) {
    this.ranges[field] ??= extent(
      this.data.frames[field].all().filter((_, i) => this.dwellings[i % this.count] > 0),
    );
    return this.ranges[field];
  }

  cells(values, text) {
    const { side, spacing, places } = this.data;
    const grid = (of) => indices(side).map((row) => indices(side).map((column) => of(column * side + row)));
    return [{
      type: "heatmap",
      x0: places.x[0], dx: spacing, y0: places.y[0], dy: spacing,
      z: grid((p) => values[p]),
      text: grid(text),
      customdata: grid((p) => p),
      hoverinfo: "text",
      coloraxis: "coloraxis",
    }];
  }

  circles(values, text) {
    const { x, y } = this.data.places;
    const many = this.count > this.data.mostDots;
    const trace = (chosen, label, marker) => ({
      x: chosen.map((p) => x[p]),
      y: chosen.map((p) => y[p]),
      text: chosen.map(label),
      customdata: chosen,
      mode: "markers",
      hoverinfo: "text",
      marker,
    });
    return [
      trace(this.inhabited, text, {
        color: this.inhabited.map((p) => values[p]),
        coloraxis: "coloraxis",
        size: this.inhabited.map((p) => this.diameter(p)),
        opacity: 1,
        line: { color: GREY, width: many ? 0 : 0.5 },
      }),
      trace(this.empty, (p) => `${this.labels[p]}<br>No dwellings`, {
        symbol: "x-thin",
        size: many ? 3 : 7,
        line: { color: GREY, width: many ? 0.5 : 1.5 },
      }),
    ];
  }

  /** In pixels. */
  diameter(place) {
    const { clientWidth, clientHeight } = element("map");
    const room = Math.min(clientWidth - 134, clientHeight);
    const largest = room * Math.min(0.1, 0.7 / Math.sqrt(this.count));
    const share = this.dwellings[place] / this.dwellings[this.inhabited[0]];
    return Math.max(3, largest * Math.sqrt(Math.max(share, 0.08)));
  }

  /** Marks the chosen place in dark on white, which shows on any colour. */
  ring(place) {
    const { side, spacing, places } = this.data;
    const x = places.x[place], y = places.y[place];
    const r = side ? 6 : this.diameter(place) / 2 + 4;
    const outline = side && side <= 40
      ? { type: "rect", x0: x - spacing / 2, x1: x + spacing / 2, y0: y - spacing / 2, y1: y + spacing / 2 }
      : { type: "circle", xsizemode: "pixel", ysizemode: "pixel", xanchor: x, yanchor: y, x0: -r, x1: r, y0: -r, y1: r };
    return [{ ...outline, line: { color: "#fff", width: 5 } }, { ...outline, line: { color: INK, width: 2 } }];
  }

  /** The nearest place in a direction, with a preference for straight ahead. */
  neighbour(place, [east, north]) {
    const { x, y } = this.data.places;
    let best = place, least = Infinity;
    for (let other = 0; other < this.count; other++) {
      const dx = x[other] - x[place], dy = y[other] - y[place];
      const ahead = dx * east + dy * north;
      const cost = ahead + 2 * Math.abs(dx * north - dy * east);
      if (ahead > 0 && cost < least) [best, least] = [other, cost];
    }
    return best;
  }
}
