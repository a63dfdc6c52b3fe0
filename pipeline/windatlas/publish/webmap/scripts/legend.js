// The legend under the map.

const MARK_PIXELS = 7;

function showLegend({ title, unit, colours, marks, labels, note }) {
  byId("legend-title").textContent = unit ? say("term.with_unit", { title, unit }) : title;
  byId("legend-note").textContent = note;
  const scale = byId("legend-scale");
  scale.className = labels ? "codes" : "classes";
  // Where the breaks do not all fit, only every second or third is written.
  const widest = Math.max(...marks.map((mark) => mark.length)) * MARK_PIXELS;
  const every = Math.ceil((widest * colours.length) / scale.clientWidth);
  const swatch = (colour, index) => {
    const text = labels ? labels[index] : index % every === 0 && marks[index];
    return element("div", {}, element("i", { style: `background: ${colour}` }), element("span", {}, text));
  };
  scale.replaceChildren(...colours.map(swatch));
}
