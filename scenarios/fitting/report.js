// Pointing at a place, on any map or in the table, marks it everywhere and gives its figures.
"use strict";

const table = document.querySelector("#misses tbody");
const reading = document.querySelector("#reading");

function show(event) {
  const place = event.target.closest("[data-place]")?.dataset.place;
  if (place === undefined) return;
  for (const each of document.querySelectorAll(".marked")) each.classList.remove("marked");
  for (const each of document.querySelectorAll(`[data-place="${place}"]`)) each.classList.add("marked");
  const cells = [...table.querySelector(".marked").cells].map((cell) => cell.textContent);
  const figures = (at) => `observed ${cells[at]}, modelled ${cells[at + 1]} (${cells[at + 2]})`;
  reading.textContent = `${cells[0]}\nPrice: ${figures(4)}\nMean income: ${figures(1)}`;
}

for (const each of [table, document.querySelector("#maps svg")]) {
  each.addEventListener("pointerover", show);
}

document.querySelector("#worst").addEventListener("change", ({ target }) => {
  const miss = (row) => Number(row.dataset[target.value]);
  table.append(...[...table.rows].sort((a, b) => miss(b) - miss(a)));
});
