// A chart is layers of lines, bars and dots on two axes. It is drawn again when its width changes.

const MARGIN = { left: 54, right: 22, top: 8, bottom: 22 };

function svgElement(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

function extent(lists) {
  let [low, high] = [Infinity, -Infinity];
  for (const list of lists) for (const value of list) if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  if (low > high) return [0, 1];
  const margin = (high - low) * 0.03 || Math.abs(low) * 1e-4 || 1;
  return [low - margin, high + margin];
}

// Gives [value, text] at round numbers.
const numberTicks = (format) => (low, high, most) => {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = [1, 2, 5, 10].map((times) => times * power).find((size) => (high - low) / size <= most) ?? 10 * power;
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => [(first + k) * step, format((first + k) * step)]);
};

function dateTicks(low, high, most) {
  if (high - low < 75) {
    const days = numberTicks(String)(low, high, most).map(([day]) => day);
    return days.filter(Number.isInteger).map((day) => [day, isoDate(day).slice(5)]);
  }
  const step = [1, 2, 3, 6, 12, 24, 60, 120].find((months) => (high - low) / 30.4 / months <= most) ?? 240;
  const ticks = [];
  for (let month = Math.floor(low / 30.437 / step) * step; Date.UTC(1970, month) / 864e5 <= high; month += step) {
    const day = Date.UTC(1970, month) / 864e5;
    if (day >= low) ticks.push([day, isoDate(day).slice(0, step < 12 ? 7 : 4)]);
  }
  return ticks;
}

// A layer has kind, x, y and colour, and may have name, size and dashed. describe(i) tells of the first layer's point i.
function chart(title, layers, { height = 260, xTicks = numberTicks(figure), yTicks = numberTicks(figure), describe } = {}) {
  const [plot, readout] = [element("div"), element("p.faint.readout", describe && "Point at the chart to read a date.")];
  const [left, right] = extent(layers.map((layer) => layer.x));
  const [bottom, top] = extent(layers.map((layer) => (layer.kind === "bars" ? [0, ...layer.y] : layer.y)));
  plot.style.height = `${height}px`;

  function draw(width) {
    const [across, down] = [width - MARGIN.left - MARGIN.right, height - MARGIN.top - MARGIN.bottom];
    const X = (x) => +(MARGIN.left + ((x - left) / (right - left)) * across).toFixed(1);
    // An infinite loss is drawn at the edge.
    const Y = (y) => +(MARGIN.top + ((top - Math.max(bottom, Math.min(top, y))) / (top - bottom)) * down).toFixed(1);
    const svg = svgElement("svg", { width, height, role: "img", "aria-label": title });
    for (const [y, text] of yTicks(bottom, top, height / 40)) {
      svg.append(svgElement("path", { class: "grid", d: `M${MARGIN.left} ${Y(y)}h${across}` }));
      svg.append(svgElement("text", { x: MARGIN.left - 6, y: Y(y) + 4, "text-anchor": "end" }, text));
    }
    for (const [x, text] of xTicks(left, right, Math.max(2, across / 64))) {
      svg.append(svgElement("text", { x: X(x), y: height - 5, "text-anchor": "middle" }, text));
    }
    for (const { kind, x, y, colour, size, dashed } of layers) {
      const step = (k) => {
        if (isGap(y[k])) return "";
        if (kind === "bars") return `M${X(x[k])} ${Y(0)}V${Y(y[k])}`;
        return kind === "dots" || isGap(y[k - 1]) ? `M${X(x[k])} ${Y(y[k])}h0.1` : `L${X(x[k])} ${Y(y[k])}`;
      };
      const stroke = size ?? (kind === "bars" ? Math.min(14, Math.max(0.7, (0.7 * across) / x.length)) : 1.5);
      const d = Array.from(x, (_, k) => step(k)).join("");
      svg.append(svgElement("path", { class: `${kind}-layer ${kind === "dots" ? kind : ""} ${colour} ${dashed ? "dashed" : ""}`, "stroke-width": stroke, d }));
    }
    if (describe) {
      const cursor = svg.appendChild(svgElement("path", { class: "bars dashed" }));
      svg.onpointermove = svg.onpointerdown = (event) => {
        const gaps = layers[0].x.map((x) => Math.abs(X(x) - event.clientX + svg.getBoundingClientRect().left));
        const nearest = gaps.reduce((best, gap, k) => (gap < gaps[best] ? k : best), 0);
        cursor.setAttribute("d", `M${X(layers[0].x[nearest])} ${MARGIN.top}v${down}`);
        readout.textContent = describe(nearest);
      };
    }
    plot.replaceChildren(svg);
  }

  new ResizeObserver(([{ contentRect }]) => contentRect.width > 100 && draw(contentRect.width)).observe(plot);
  const keys = layers.filter((layer) => layer.name).map((layer) => element("span", element(`i.${layer.colour}`), layer.name));
  return element("div", element("div.legend", keys), plot, describe && readout);
}
