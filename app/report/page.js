"use strict";

const template = JSON.parse(document.getElementById("plot-style").textContent);
if (window.innerWidth < 500) {
  template.layout.font.size = 10;
}
const config = {
  responsive: true,
  displaylogo: false,
  // Listed in full, so that no button can send a plot anywhere.
  modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
  toImageButtonOptions: { format: "png", scale: 2 },
};

function draw(panel, view) {
  const figures = JSON.parse(panel.querySelector("script").textContent);
  const { data, layout } = figures[Math.min(view, figures.length - 1)];
  return Plotly.newPlot(panel.querySelector(".plot"), data, { ...layout, template }, config);
}

function drawAll(within, view) {
  return Promise.all([...within.querySelectorAll("figure")].map((panel) => draw(panel, view)));
}

function sortBy(heading) {
  const table = heading.closest("table");
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const byNumber = heading.classList.contains("number");
  const compare = (rowA, rowB) => {
    const [a, b] = [rowA, rowB].map((row) => row.cells[heading.cellIndex]);
    if (!byNumber) {
      return sign * a.textContent.localeCompare(b.textContent, "en", { numeric: true });
    }
    // Cells with no value go last either way.
    const [hasA, hasB] = [a, b].map((cell) => "value" in cell.dataset);
    return hasA && hasB ? sign * (a.dataset.value - b.dataset.value) : hasB - hasA;
  };
  table.tBodies[0].append(...[...table.tBodies[0].rows].sort(compare));
  table.querySelectorAll("th").forEach((other) => other.removeAttribute("aria-sort"));
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  fitTables();
}

function fitPlots() {
  for (const plot of document.querySelectorAll(".plot")) {
    Plotly.relayout(plot, { autosize: true });
  }
}

function fitTable(box) {
  const table = box.querySelector("table");
  table.classList.remove("wrapped");
  table.classList.toggle("wrapped", box.scrollWidth > box.clientWidth);
}

function fitTables() {
  document.querySelectorAll(".scroll").forEach(fitTable);
}

for (const heading of document.querySelectorAll("table.sortable th")) {
  heading.addEventListener("click", () => sortBy(heading));
}
for (const views of document.querySelectorAll(".views select")) {
  views.addEventListener("change", () => drawAll(views.closest("section"), views.selectedIndex));
}
window.addEventListener("resize", fitTables);
document.addEventListener("toggle", fitTables, { capture: true });
// Printing changes the page's width with no resize event.
window.matchMedia("print").addEventListener("change", fitPlots);
window.matchMedia("print").addEventListener("change", fitTables);
fitTables();
drawAll(document, 0).then(() => document.body.classList.add("drawn"));
