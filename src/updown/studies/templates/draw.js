// The buttons are listed, so that none which reaches a server can appear.
const config = {
  responsive: true,
  displaylogo: false,
  typesetMath: false,
  modeBarButtons: [["resetScale2d", "toImage"]],
};
const figures = JSON.parse(document.getElementById("figures").textContent);
const drawings = [...document.querySelectorAll(".chart")].map((place) => {
  const { data, layout } = figures[place.id];
  return Plotly.newPlot(place, data, layout, config);
});
Promise.all(drawings).then(() => document.body.classList.add("drawn"));
