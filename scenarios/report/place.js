// The chosen place: its figures, its price history, its classes and its last round.
"use strict";

function showPlace(data, { place, frame }) {
  const { places, frames } = data;
  const count = places.names.length, dwellings = places.dwellings.at(place);
  const step = `Step ${number(frames.step[frame])}`;
  element("place-name").textContent = places.names[place];
  element("place-facts").textContent =
    `${dwellings ? factsOfStep(data, place, frame) : "No dwellings, and so no price"}; ` +
    `distance to the nearest centre ${number(places.distance.at(place))}${data.side ? "" : " km"}`;
  fillTable("place-values", [
    ["", step, "Average"],
    ...Object.entries(FIELDS).map(([field, label]) => {
      const values = [frames[field].at(frame * count + place), places[field].at(place)];
      return [label, ...values.map((value) => number(field === "price" && !dwellings ? null : value))];
    }),
  ]);
  return Promise.all([drawPriceHistory(data, place, frame), drawClasses(data, place, frame, step)]);
}

/** A place's dwellings and, if the scenario changes, the step and the rule that held in it. */
function factsOfStep({ places, frames, changes, firstRule }, place, frame) {
  const step = frames.step[frame];
  const dwellings = frames.dwellings?.at(frame * places.names.length + place) ?? places.dwellings.at(place);
  if (!changes.length) return counted(dwellings, "dwelling");
  const rule = changes.findLast((change) => change.rule && change.step <= step)?.rule ?? firstRule;
  // Older releases kept only the dwellings that a run ended with.
  const isOfTheEnd = !frames.dwellings && changes.some((change) => change.builds && change.step > step);
  return `In step ${number(step)}: rule ${rule}; ${counted(dwellings, "dwelling")}${isOfTheEnd ? " by the run's end" : ""}`;
}

function drawPriceHistory(data, place, frame) {
  const { places, frames, totals } = data;
  const traces = [byStep("The city's mean", totals.step, totals.mean_price.all(), { color: GREY, width: 1.2, dash: "dot" })];
  if (places.dwellings.at(place)) {
    const prices = frames.price.take(place, frames.step.length, places.names.length);
    traces.push(byStep("Here", frames.step, prices, { color: BLUE }));
  }
  const now = frames.step[frame];
  const cursor = { type: "line", x0: now, x1: now, yref: "paper", y0: 0, y1: 1, line: { color: INK, width: 1 } };
  const named = traces.map((trace) => ({ ...trace, showlegend: true }));
  return drawByStep("place-history", data, named, axis(FIELDS.price), [cursor]);
}

function drawClasses(data, place, frame, step) {
  const { places, frames, observed } = data;
  const { names, labels, heading } = data.classes, shown = names.map(literal);
  const count = places.names.length, classes = names.length;
  const series = [
    [step, SKY, frames.households.take((frame * count + place) * classes, classes)],
    ["Average", BLUE, places.households.take(place * classes, classes)],
  ];
  if (observed) {
    const brackets = observed.households.length / count;
    series.push(["Observed", ORANGE, observed.households.take(place * brackets, brackets)]);
  }
  fillTable("place-households", [
    [heading, ...series.map(([name]) => name)],
    ...names.map((name, k) => [name, ...series.map(([, , values]) => number(values[k] ?? null))]),
  ]);
  const bars = series.map(([name, color, values]) => ({
    type: "bar",
    name,
    x: shown.slice(0, values.length),
    y: values,
    marker: { color },
    hovertext: values.map((value, k) => `${shown[k]}<br>${name}: ${number(value)}`),
    hoverinfo: "text",
  }));
  return draw("place-classes", bars, {
    xaxis: axis(data.titles.classes, { type: "category", ...(classes <= 24 && { tickvals: shown, ticktext: labels.map(literal) }) }),
    yaxis: axis("Households", { rangemode: "nonnegative" }),
  });
}

/** Sorted limits as a staircase, with a corner only where the price changes. */
function staircase(name, limits, line) {
  const corners = indices(limits.length).filter((i) => limits[i] !== limits[i - 1]);
  const y = [...corners.map((i) => limits[i]), limits.at(-1)];
  return {
    name,
    x: [...corners, limits.length],
    y,
    mode: "lines",
    line: { shape: "hv", width: 2, ...line },
    text: y.map((limit) => `${name}: ${number(limit ?? null)}`),
    hoverinfo: "text",
  };
}

function tradeMarks(name, prices, marker) {
  return {
    name,
    x: prices.map((_, i) => i + 0.5),
    y: prices,
    // Thousands of dots would be slow, and would merge into a line anyway.
    mode: prices.length > 2000 ? "lines" : "markers",
    marker: { size: prices.length > 50 ? 4 : 7, ...marker },
    line: { color: marker.color, width: 1 },
    text: prices.map((price, i) => `Trade ${number(i + 1)}: ${number(price)}`),
    hoverinfo: "text",
  };
}

function showLastRound({ round }, { place }) {
  const [bids, asks, paid, received] = [round.bids, round.asks, round.paid, round.received].map(
    ({ starts, prices }) => prices.take(starts.at(place), starts.at(place + 1) - starts.at(place)),
  );
  const equilibrium = round.equilibrium.at(place), most = Math.max(bids.length, asks.length, 1);
  element("round-facts").textContent =
    `${counted(bids.length, "bid")}, ${counted(asks.length, "ask")} and ${counted(paid.length, "trade")}` +
    (equilibrium === null ? "." : `; the equilibrium price is ${number(equilibrium)}.`);
  const traces = [
    bids.length && staircase("Demand", bids.reverse(), { color: BLUE }),
    asks.length && staircase("Supply", asks, { color: VERMILION, dash: "5px,2px" }),
    equilibrium !== null && level("Equilibrium", equilibrium, [0, most], { color: GREY, dash: "dot" }),
    paid.length && tradeMarks("Trades, in order", paid, { color: INK }),
    received.some((price, i) => price !== paid[i]) &&
      tradeMarks("Sellers receive", received, { color: GREEN, symbol: "triangle-down" }),
  ].filter(Boolean);
  if (!traces.length) return drawNothing("place-round", "No orders");
  return draw("place-round", traces, {
    xaxis: wholeAxis("Quantity", most, { range: [0, most], fixedrange: false }),
    yaxis: axis("Price", { fixedrange: false }),
    showlegend: true,
    dragmode: ZOOM,
  });
}
