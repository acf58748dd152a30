// Starts the page, and redraws what a click or a key changes.
"use strict";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

// Letters that are not a plain one with an accent.
const PLAIN_LETTERS = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ı: "i" };

/** A name without case, spaces or accents. */
function fold(name) {
  const bare = name.normalize("NFKD").toLowerCase().replace(/[\s\u0300-\u036f]/g, "");
  return bare.replace(/[ßæœøłđı]/g, (letter) => PLAIN_LETTERS[letter]);
}

class Explorer {
  constructor(data) {
    this.data = data;
    this.map = new CityMap(data);
    this.lastFrame = data.frames.step.length - 1;
    const distance = data.places.distance.all();
    const central = this.map.inhabited.reduce((best, p) => (distance[p] < distance[best] ? p : best));
    this.view = { field: "price", frame: this.lastFrame, place: central, average: false, fixed: false };
  }

  change(changes) {
    const { data, view } = this;
    Object.assign(view, changes);
    const step = `Step ${number(data.frames.step[view.frame])}`;
    element("slider").value = view.frame;
    element("slider").setAttribute("aria-valuetext", step);
    element("average").checked = view.average;
    element("when").textContent = view.average ? "Average" : step;
    const onlyPlace = Object.keys(changes).join() === "place";
    return Promise.all([
      onlyPlace ? this.map.mark(view.place) : this.map.draw(view),
      ("place" in changes || "frame" in changes) && showPlace(data, view),
      "place" in changes && data.round && showLastRound(data, view),
    ]);
  }

  listen() {
    const on = (id, event, react) => element(id).addEventListener(event, react);
    on("fields", "change", ({ target }) => this.change({ field: target.value }));
    on("fixed", "change", ({ target }) => this.change({ fixed: target.checked }));
    on("average", "change", ({ target }) => {
      this.pause();
      this.change({ average: target.checked });
    });
    on("slider", "input", ({ target }) => {
      this.pause();
      this.change({ frame: Number(target.value), average: false });
    });
    on("play", "click", () => (this.timer ? this.pause() : this.play()));
    on("map", "keydown", (event) => {
      if (!(event.key in ARROWS) || event.altKey || event.metaKey) return;
      event.preventDefault();
      this.change({ place: this.map.neighbour(this.view.place, ARROWS[event.key]) });
    });
    element("map").on("plotly_click", ({ points }) => {
      element("map").focus({ preventScroll: true });
      this.change({ place: points[0].customdata });
    });
    this.map.keepZoom(() => this.map.draw(this.view));
    on("find", "input", ({ target }) => {
      const options = this.matches(target.value).slice(0, 20).map((p) => new Option("", this.data.places.names[p]));
      element("matches").replaceChildren(...options);
      element("not-found").textContent = "";
    });
    on("find", "change", () => this.find());
    on("finder", "submit", (event) => {
      event.preventDefault();
      this.find();
    });
    if (this.data.market) on("measures", "change", () => drawMeasure(this.data));
  }

  /** The places whose names hold the text: the very name first, then the shortest. */
  matches(text) {
    const { names } = this.data.places;
    const wanted = fold(text), rank = (p) => (names[p] === text ? 0 : names[p].length);
    if (!wanted) return [];
    return indices(names.length).filter((p) => fold(names[p]).includes(wanted)).sort((a, b) => rank(a) - rank(b));
  }

  find() {
    const text = element("find").value;
    const [place] = this.matches(text);
    if (place !== undefined) this.change({ place });
    else if (text.trim()) element("not-found").textContent = `No place has “${text}” in its name.`;
  }

  play() {
    const advance = (frame) => {
      this.change({ frame, average: false });
      if (frame === this.lastFrame) this.pause();
      else this.timer = setTimeout(advance, 100, frame + 1);
    };
    element("play").textContent = "Pause";
    advance(this.view.frame === this.lastFrame ? 0 : this.view.frame + 1);
  }

  pause() {
    clearTimeout(this.timer);
    this.timer = null;
    element("play").textContent = "Play";
  }
}

async function start() {
  const data = await unpack(JSON.parse(element("data").textContent));
  const explorer = new Explorer(data);
  await explorer.change(explorer.view);
  explorer.listen();
  document.body.dataset.drawn = "map";
  await drawOverview(data);
  document.body.dataset.drawn = "all";
}

start().catch((error) => {
  element("failure").textContent = `This browser could not draw the charts: ${error.message}`;
  element("failure").hidden = false;
  throw error;
});
