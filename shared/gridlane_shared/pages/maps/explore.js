// Draws the data that explore.py writes. Names reach the page only through textContent.
(() => {
  "use strict";
  const INK = "#1c2530", FAINT = "#c3cad1";
  const WIDTHS = [1.4, 2.2, 3, 4, 5.2];
  const HOVER_STEP = 14; // pixels between the places along a line that answer the pointer
  const CONFIG = { displayModeBar: false, scrollZoom: true, doubleClick: false, showTips: false };

  const byId = id => document.getElementById(id);
  const DATA = JSON.parse(byId("data").textContent);
  const map = byId("map"), details = byId("details"), slider = byId("period");
  const shown = new Map(); // by a layer's label
  let view = DATA.views[0], ranges = null, moved = false, pointed = null;

  function element(tag, text = "", ...children) {
    const made = document.createElement(tag);
    made.textContent = text;
    made.append(...children);
    return made;
  }

  const framed = () => DATA.views.filter(other => other.frame === view.frame);
  const everything = () => framed().flatMap(each => each.things);
  const visible = things => things.layers.filter(layer => shown.get(layer.label));

  function valueOf(column, row) {
    const cell = column.cells[row], whole = Array.isArray(cell) ? cell[slider.valueAsNumber] : cell;
    return whole === null ? null : whole / 10 ** column.digits;
  }

  function written(column, row) {
    if (column.texts) return column.texts[row];
    const value = valueOf(column, row);
    if (value === null) return null;
    const digits = { minimumFractionDigits: column.digits, maximumFractionDigits: column.digits };
    const number = value.toLocaleString("en-US", digits);
    if (column.unit.startsWith("$")) return number.replace(/^-?/, sign => sign + DATA.currency) + column.unit.slice(1);
    return column.unit === "%" ? `${number}%` : `${number} ${column.unit}`.trim();
  }

  // ---- Geometry. `pixel` is the size of one pixel in the map's own units.

  function fitted() {
    let left = Infinity, right = -Infinity, bottom = Infinity, top = -Infinity;
    for (const path of view.things.flatMap(things => things.paths))
      for (let n = 0; n < path.length; n += 2) {
        left = Math.min(left, path[n]), right = Math.max(right, path[n]);
        bottom = Math.min(bottom, path[n + 1]), top = Math.max(top, path[n + 1]);
      }
    const pixel = 1.12 * Math.max((right - left) / map.clientWidth, (top - bottom) / map.clientHeight) || 1e-4;
    return around((left + right) / 2, (bottom + top) / 2, pixel);
  }

  function around(x, y, pixel) {
    const across = pixel * map.clientWidth / 2, up = pixel * map.clientHeight / 2;
    return { x: [x - across, x + across], y: [y - up, y + up] };
  }

  const pixelSize = () => (ranges.x[1] - ranges.x[0]) / map.clientWidth;
  const inSight = (x, y) => x >= ranges.x[0] && x <= ranges.x[1] && y >= ranges.y[0] && y <= ranges.y[1];

  function zoom(factor) {
    const middle = ([low, high]) => (low + high) / 2;
    ranges = around(middle(ranges.x), middle(ranges.y), pixelSize() / factor);
    moved = true, pointed = null;
    draw();
  }

  function movedRight(path, distance) {
    return path.map((value, n) => {
      const corner = n - n % 2, before = Math.max(corner - 2, 0), after = Math.min(corner + 2, path.length - 2);
      const east = path[after] - path[before], north = path[after + 1] - path[before + 1];
      return value + distance * (n % 2 ? -east : north) / (Math.hypot(east, north) || 1);
    });
  }

  // The more things are in sight, the finer each is drawn.
  function fineness(things) {
    const count = things.paths.filter(path => inSight(path[0], path[1])).length;
    return Math.min(Math.max((300 / (count || 1)) ** 0.3, 0.3), 1.3);
  }

  // ---- Traces: one for each shade of a layer, and an unseen one for each kind of thing to point at.

  function traceOf(paths, look) {
    const x = [], y = [];
    for (const path of paths) {
      for (let n = 0; n < path.length; n += 2) x.push(path[n]), y.push(path[n + 1]);
      if (look.line) x.push(null), y.push(null);
    }
    return { type: "scatter", mode: look.line ? "lines" : "markers", x, y, hoverinfo: "skip", ...look };
  }

  function layerTraces(things, layer, lane, fine) {
    const groups = [{ colour: FAINT, shade: -1 }, ...layer.classes].map(each => ({ ...each, paths: [] }));
    things.paths.forEach((path, row) => {
      const value = valueOf(things.columns[layer.column], row);
      const place = value === null ? -1 : layer.classes.findLastIndex(each => value >= each.least);
      if (path.length) groups[place + 1].paths.push(path);
    });
    return groups.map(({ colour, shade, paths }) => {
      if (layer.mark !== "line") {
        const edge = { color: INK, width: 0.7 * fine }, color = shade < 0 ? "#fff" : colour;
        return traceOf(paths, { name: layer.label, marker: { symbol: layer.mark, size: layer.size * fine, color, line: edge } });
      }
      const width = (WIDTHS[shade] ?? 0.8) * layer.size * fine;
      const aside = (things.sided ? width / 2 + 0.5 * fine : 0) + lane * (WIDTHS[4] + 0.5) * fine;
      const lines = lane && shade < 0 ? [] : paths.map(path => movedRight(path, aside * pixelSize()));
      return traceOf(lines, { name: layer.label, line: { color: colour, width } });
    });
  }

  function pointerTrace(things) {
    const x = [], y = [], customdata = [], pixel = pixelSize();
    const add = (east, north, row) => inSight(east, north) && (x.push(east), y.push(north), customdata.push(row));
    things.paths.forEach((corners, row) => {
      if (corners.length === 2) return add(corners[0], corners[1], row);
      const path = movedRight(corners, things.sided ? 2 * pixel : 0);
      for (let n = 2; n < path.length; n += 2) {
        const east = path[n] - path[n - 2], north = path[n + 1] - path[n - 1];
        const steps = Math.min(Math.ceil(Math.hypot(east, north) / pixel / HOVER_STEP), 500);
        for (let step = 0.5; step < steps; step++)
          add(path[n - 2] + east * step / steps, path[n - 1] + north * step / steps, row);
      }
    });
    const unseen = things.layers[0].mark === "line" ? { mode: "none" } : { mode: "markers", marker: { size: 12, opacity: 0, maxdisplayed: 1 } };
    return { type: "scatter", x, y, customdata, hoverinfo: "none", meta: everything().indexOf(things), ...unseen };
  }

  function draw() {
    const drawn = everything().filter(things => visible(things).length);
    drawn.sort((a, b) => (b.layers[0].mark === "line") - (a.layers[0].mark === "line"));
    const traces = drawn.flatMap(things => {
      const fine = fineness(things);
      return visible(things).flatMap((layer, lane) => layerTraces(things, layer, lane, fine));
    });
    const layout = {
      width: map.clientWidth, height: map.clientHeight,
      margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: false, dragmode: "pan", hovermode: "closest", hoverdistance: 12,
      xaxis: { visible: false, range: [...ranges.x] }, yaxis: { visible: false, range: [...ranges.y] },
    };
    byId("clock").textContent = DATA.periods[slider.valueAsNumber] ?? "";
    slider.setAttribute("aria-valuetext", byId("clock").textContent);
    explain();
    return Plotly.react(map, [...traces, ...drawn.map(pointerTrace)], layout, CONFIG);
  }

  // ---- Controls and details

  function explain() {
    details.hidden = !pointed;
    if (!pointed) return;
    const { things, row, x, y } = pointed;
    const figures = things.columns.flatMap(column => {
      const text = written(column, row);
      return text === null ? [] : [element("dt", column.label), element("dd", text)];
    });
    details.replaceChildren(element("strong", things.titles[row]), element("dl", "", ...figures));
    const beside = (at, size, room) => Math.max(at + 14 + size > room ? at - 14 - size : at + 14, 0);
    details.style.left = `${beside(x, details.offsetWidth, map.clientWidth)}px`;
    details.style.top = `${beside(y, details.offsetHeight, map.clientHeight)}px`;
  }

  function pointAt({ points: [point] }) {
    const x = (point.x - ranges.x[0]) / pixelSize(), y = (ranges.y[1] - point.y) / pixelSize();
    pointed = { things: everything()[point.data.meta], row: point.customdata, x, y };
    explain();
  }

  function legend(things, layer) {
    const keys = layer.classes.map(({ label, colour }) => {
      const swatch = element("i");
      swatch.className = layer.mark;
      swatch.style.background = colour;
      return element("li", "", swatch, label);
    });
    return element("ul", "", element("li", things.columns[layer.column].label + (keys.length ? "" : ": none")), ...keys);
  }

  function listLayers() {
    const groups = new Map();
    for (const things of everything())
      for (const layer of things.layers) {
        if (!shown.has(layer.label)) shown.set(layer.label, layer.shown);
        groups.set(layer.label, [...groups.get(layer.label) ?? [], legend(things, layer)]);
      }
    byId("layers").replaceChildren(...[...groups].map(([label, legends]) => {
      const box = Object.assign(element("input"), { type: "checkbox", name: label, checked: shown.get(label) });
      const keys = Object.assign(element("div", "", ...legends), { hidden: !box.checked });
      box.onchange = () => { shown.set(label, box.checked), keys.hidden = !box.checked, pointed = null, draw(); };
      return element("div", "", element("label", "", box, label), keys);
    }));
  }

  function open(chosen) {
    view = chosen, moved = false, pointed = null;
    [...byId("views").children].forEach((button, n) => button.setAttribute("aria-pressed", DATA.views[n] === view));
    byId("caveat").textContent = [...new Set(framed().map(each => each.caveat))].join(" ");
    listLayers();
    ranges = fitted();
    return draw();
  }

  byId("views").append(...DATA.views.map(each => Object.assign(element("button", each.title), { onclick: () => open(each) })));
  byId("time").hidden = DATA.periods.length < 2;
  slider.max = Math.max(DATA.periods.length - 1, 0);
  slider.value = DATA.opening;
  slider.oninput = draw;
  byId("closer").onclick = () => zoom(2);
  byId("farther").onclick = () => zoom(0.5);
  addEventListener("resize", () => moved ? zoom(1) : open(view));
  open(view).then(() => {
    map.on("plotly_hover", pointAt);
    map.on("plotly_click", pointAt);
    map.on("plotly_unhover", () => { pointed = null, explain(); });
    // Lanes and widths are in pixels, so each pan and zoom draws them anew.
    map.on("plotly_relayout", () => {
      ranges = { x: [...map.layout.xaxis.range], y: [...map.layout.yaxis.range] };
      zoom(1);
    });
  });
})();
