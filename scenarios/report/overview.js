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
  const dots = placeDots(data, "A place", places.distance, places.price, (r, p) => `Distance ${r}, price ${p}`);
  const x = rings.distance.all(), y = rings.price.all();
  const text = x.map((r, i) => `Mean at distance ${number(r)}: ${number(y[i])}`);
  const mean = { name: "Mean", x, y, text, hoverinfo: "text", mode: "lines", line: { color: INK, width: 1.8 } };
  return draw("distance-prices", [dots, mean], { xaxis: axis(data.titles.distance), yaxis: axis("Price") });
}

function drawClassesByDistance({ rings, titles, classes: { names, heading, colours } }) {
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
    showlegend: true,
    // Hiding a layer would move the others to shares that they do not have.
    legend: { title: { text: heading }, traceorder: "reversed", font: { size: 11 }, itemclick: false, itemdoubleclick: false },
  });
}

function drawMeanPrice(data) {
  const { step, trade_price, mean_price } = data.totals;
  const lines = [
    byStep("Price paid", step, trade_price.all(), { color: VERMILION }),
    byStep("Published price", step, mean_price.all(), { color: BLUE }),
  ];
  return drawByStep("time-price", data, lines, axis("Price"));
}

function drawBidding({ bidding: { ways, shares }, classes: { labels } }, market) {
  const z = labels.map((_, k) => shares[market].take(k * ways.length, ways.length, 1));
  const text = z.map((row, k) => row.map((share, w) => `Class ${literal(labels[k])}: ${percent(share)} bid ${ways[w]}`));
  const cells = { type: "heatmap", x: ways, y: indices(labels.length).map((k) => k + 1), z, text, hoverinfo: "text", zmin: 0, zmax: 1 };
  const look = { colorscale: [[0, "#fff"], [1, BLUE]], colorbar: { tickformat: ".0%", thickness: 12 } };
  return draw(`bidding-${market}`, [{ ...cells, ...look }], {
    xaxis: axis("Bid, up to the budget", { type: "category", automargin: true }),
    yaxis: axis("Class, poorest first", { dtick: Math.ceil(labels.length / 12) }),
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
  const charts = [drawClassesByDistance, drawMeanPrice, drawSegregation];
  if (data.market) charts.push(drawMeasure);
  for (const market in data.bidding?.shares) charts.push(() => drawBidding(data, market));
  if (data.observed) charts.push(drawAgainstObserved);
  // Prices by distance last: with a dot for each place, it is the slowest.
  for (const chart of [...charts, drawPricesByDistance]) {
    await new Promise((resume) => setTimeout(resume));
    await chart(data);
  }
}
