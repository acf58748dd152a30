// The charts of the whole city.
"use strict";

/** One place for each cell, about a dot wide, of a mesh over the chart: dots are slow to draw. */
function withoutOverlaps(places, x, y) {
  const cells = (column, count) => {
    const values = places.map((p) => column.at(p)), [low, high] = extent(values);
    return values.map((value) => Math.round(((value - low) / (high - low || 1)) * count));
  };
  const across = cells(x, 120), up = cells(y, 70);
  return [...new Map(places.map((p, i) => [`${across[i]} ${up[i]}`, p])).values()];
}

/** A dot for each inhabited place. */
function placeDots(data, name, x, y, describe) {
  const { names, dwellings } = data.places;
  const shown = indices(names.length).filter((p) => dwellings.at(p) > 0);
  const few = shown.length <= data.mostDots;
  const distinct = few ? shown : withoutOverlaps(shown, x, y);
  return {
    name,
    x: distinct.map((p) => x.at(p)),
    y: distinct.map((p) => y.at(p)),
    text: distinct.map((p) => `${literal(names[p])}<br>${describe(number(x.at(p)), number(y.at(p)))}`),
    mode: "markers",
    marker: { color: "rgba(0, 114, 178, 0.5)", size: few ? 7 : 4 },
    hoverinfo: "text",
  };
}

function drawPricesByDistance(data) {
  const { places, rings } = data;
  const dots = placeDots(data, "A place", places.distance, places.price, (r, p) => `Distance ${r}, published price ${p}`);
  const x = rings.distance.all(), y = rings.price.all();
  const text = x.map((r, i) => `Mean at distance ${number(r)}: ${number(y[i])}`);
  const mean = { name: "Mean", x, y, text, hoverinfo: "text", mode: "lines", line: { color: INK, width: 1.8 } };
  return draw("distance-prices", [dots, mean], { xaxis: axis(data.titles.distance), yaxis: axis(FIELDS.price) });
}

function drawClassesByDistance({ rings, titles, classes: { names, colours } }) {
  const x = rings.distance.all();
  const layers = names.map(literal).map((name, k) => {
    const y = rings.shares.take(k, x.length, names.length);
    const text = y.map((share, i) => `${name}<br>${percent(share)} at distance ${number(x[i])}`);
    // One distance has no width to fill.
    const look = x.length > 1
      ? { stackgroup: "all", mode: "lines", fillcolor: colours[k], line: { color: "#fff", width: 0.4 } }
      : { type: "bar", marker: { color: colours[k] } };
    return { name, x, y, hovertext: text, hoverinfo: "text", ...look };
  });
  return draw("distance-classes", layers, {
    xaxis: axis(titles.distance, x.length > 1 ? {} : { tickvals: x }),
    yaxis: axis("Share of households", { range: [0, 1], tickformat: ".0%" }),
    barmode: "stack",
    showlegend: false,
  });
}

// The charts of `totals`: for each, its axis, and a name and a colour for each column that it may draw.
const TOTALS = {
  "time-price": {
    title: "Price",
    lines: { trade_price: ["Price paid", VERMILION], price_received: ["Price received", GREEN], mean_price: ["Published price", BLUE] },
  },
  "time-trades": { title: "Homes a step", lines: { trades: ["Trades", BLUE], withdrawals: ["Withdrawals", ORANGE] } },
  "time-dwellings": { title: "Dwellings", lines: { dwellings: ["Dwellings", BLUE] } },
  "time-revenue": { title: "Revenue a step", lines: { public_revenue: ["Public revenue", BLUE] } },
  "time-on-sale": { title: "Share of all dwellings", isShare: true, lines: { on_sale_share: ["On sale", BLUE] } },
  "time-waiting": {
    title: "Steps",
    lines: { steps_of_supply: ["Steps of supply", BLUE], time_on_market: ["Time on the market", VERMILION] },
  },
  "time-to-list": { title: "Mean ratio", lines: { sale_to_list: ["Price over first ask", BLUE] } },
  "time-endings": {
    title: "Share",
    isShare: true,
    lines: { above_list_share: ["Sales above first ask", BLUE], withdrawn_share: ["Listings withdrawn", ORANGE] },
  },
};

function drawTotals(data, id) {
  const { title, isShare, lines } = TOTALS[id], { totals } = data;
  const hasKey = Object.keys(lines).length > 1;
  const traces = Object.entries(lines).filter(([column]) => column in totals).map(([column, [name, color]]) => ({
    ...byStep(name, totals.step, totals[column].all(), { color }, isShare ? percent : number),
    showlegend: hasKey,
  }));
  return drawByStep(id, data, traces, axis(title, isShare ? { tickformat: ".5~p", rangemode: "tozero" } : {}));
}

const outOf = (count, all, noun) => `${number(count)} of ${counted(all, noun)}` + (all ? ` (${Math.round((100 * count) / all)}%)` : "");

function drawBidding({ bidding: { multiples, counts }, classes: { labels, foreign, heading }, fewest }, market) {
  const rows = labels.map((_, k) => counts[market].take(k * multiples.length, multiples.length));
  const buyers = rows.map(sum), classes = indices(labels.length);
  if (!sum(buyers)) return drawNothing(`bidding-${market}`, `No buyer came to a ${market} place`);
  const who = (k) => (foreign[k] ? "Foreigners" : `Class ${k + 1}, ${heading.replace("Class: ", "")} ${literal(labels[k])}`);
  const cells = (name, isShown, look) => ({
    type: "heatmap", name, x: multiples, y: classes, zmin: 0, zmax: 1, hoverinfo: "text", hoverongaps: false, ...look,
    z: rows.map((row, k) => row.map((count) => (buyers[k] && isShown(buyers[k]) ? count / buyers[k] : null))),
    text: rows.map((row, k) => row.map((count, w) => `${who(k)}<br>${outOf(count, buyers[k], "buyer")}<br>Bid: ${multiples[w]}`)),
  });
  const colorbar = { title: { text: "Share of the class's buyers", side: "right" }, tickformat: ".0%", thickness: 12 };
  const named = classes.filter((k) => foreign[k] || k % Math.ceil(labels.length / 20) === 0);
  return draw(`bidding-${market}`, [
    cells("Enough", (count) => count >= fewest, { colorscale: [[0, "#fff"], [1, BLUE]], colorbar }),
    cells("Too few", (count) => count < fewest, { colorscale: [[0, "#f2f2f2"], [1, "#ccc"]], showscale: false }),
  ], {
    xaxis: axis("Bid, up to the budget", { type: "category", showgrid: false, dtick: 1 }),
    yaxis: axis("Class, poorest first (buyers)", {
      showgrid: false,
      range: [-0.5, labels.length - 0.5],
      tickvals: named,
      ticktext: named.map((k) => `${foreign[k] ? "Foreign" : k + 1} (${number(buyers[k])})`),
    }),
  });
}

function drawListPrices({ listing: { multiples, counts }, fewest }) {
  const bars = Object.entries({ slack: BLUE, contested: VERMILION }).map(([market, color]) => {
    const listings = counts[market].all(), all = sum(listings);
    return {
      type: "bar",
      name: `At ${market} places: ${counted(all, "listing")}`,
      x: multiples,
      y: listings.map((count) => (all ? count / all : null)),
      marker: { color, opacity: all < fewest ? 0.25 : 1 },
      hovertext: listings.map((count, w) => `At ${market} places<br>${outOf(count, all, "listing")}<br>First ask: ${multiples[w]}`),
      hoverinfo: "text",
    };
  });
  return draw("list-prices", bars, {
    xaxis: axis("First ask, down to the reserve", { type: "category" }),
    yaxis: axis("Share of listings", { tickformat: ".0%" }),
  });
}

function drawSegregation(data) {
  const { totals, observed, window: [first, last] } = data;
  const traces = [
    byStep("Of each step", totals.step, totals.segregation.all(), { color: VERMILION }),
    level("Of the average", data.segregation, [first - 0.5, last + 0.5], { color: INK, dash: "dash" }),
  ];
  if (observed) traces.push(level("Observed", observed.segregation, [0.5, last + 0.5], { color: BLUE, dash: "dot" }));
  return drawByStep("time-segregation", data, traces, axis("H<sup>R</sup>", { rangemode: "tozero" }));
}

function drawMeasure(data) {
  const chosen = document.querySelector("[name=measure]:checked");
  const { label, share } = chosen.dataset, isShare = share !== undefined;
  const line = byStep(label, data.totals.step, data.market[chosen.value].all(), { color: BLUE }, isShare ? percent : number);
  // Around a level line, plotly would make room for a whole unit each way.
  const [low, high] = extent(line.y), range = low === high ? [low - 0.05, high + 0.05] : null;
  return drawByStep("time-measure", data, [line], axis(label, isShare ? { tickformat: ".5~p", range } : {}));
}

function drawAgainstObserved(data) {
  const dots = placeDots(
    data, "A place", data.observed.mean_income, data.places.mean_income,
    (observed, simulated) => `Observed ${observed}, simulated ${simulated}`,
  );
  const ends = extent([...dots.x, ...dots.y]);
  const equal = { name: "Equal", x: ends, y: ends, mode: "lines", line: { color: GREY, dash: "dot", width: 1.2 }, hoverinfo: "skip" };
  return draw("observed-incomes", [dots, equal], { xaxis: axis("Observed"), yaxis: axis("Simulated") });
}

async function drawOverview(data) {
  const charts = [drawClassesByDistance, drawSegregation];
  for (const id of Object.keys(TOTALS).filter(element)) charts.push(() => drawTotals(data, id));
  if (data.market) charts.push(drawMeasure);
  for (const market in data.bidding?.counts) charts.push(() => drawBidding(data, market));
  if (data.listing) charts.push(drawListPrices);
  if (data.observed) charts.push(drawAgainstObserved);
  // Prices by distance last: with a dot for each place, it is the slowest.
  for (const chart of [...charts, drawPricesByDistance]) {
    await new Promise((resume) => setTimeout(resume));
    await chart(data);
  }
}
