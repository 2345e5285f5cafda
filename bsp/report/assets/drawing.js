// The two pictures of the step-through: the graph in one superstep, and the supersteps in rows.

const RADIUS = 22;
const UNIT = 135;
const MOST_LABELLED_MESSAGES = 24;
const ROWS = 5;

function clipped(text, length) {
  const characters = [...text];
  return characters.length > length ? `${characters.slice(0, length - 1).join("")}…` : text;
}

function arrowheads() {
  const head = (kind) => svg(
    "marker",
    { id: `${kind}-head`, class: kind, viewBox: "0 0 10 10", refX: 8, refY: 5, orient: "auto",
      markerUnits: "userSpaceOnUse", markerWidth: 10, markerHeight: 10 },
    svg("path", { d: "M0 1L10 5L0 9z" }),
  );
  return svg("svg", { class: "definitions", "aria-hidden": true }, head("edge"), head("message"));
}

// Returns a path from rim to rim, `bend` off the straight line, and its middle.
function arc([x0, y0], [x1, y1], bend) {
  const length = Math.hypot(x1 - x0, y1 - y0);
  if (length === 0) {
    const [top, reach] = [y0 - RADIUS + 2, 36 + bend];
    const d = `M${x0 - 10} ${top}C${x0 - reach} ${top - reach} ${x0 + reach} ${top - reach} ${x0 + 10} ${top}`;
    return { d, middle: [x0, top - 0.75 * reach] };
  }
  const [dx, dy] = [((y1 - y0) / length) * bend, ((x0 - x1) / length) * bend];
  const [cx, cy] = [(x0 + x1) / 2 + 2 * dx, (y0 + y1) / 2 + 2 * dy];
  const rim = (x, y) => {
    const share = (RADIUS + 3) / Math.hypot(cx - x, cy - y);
    return `${x + (cx - x) * share} ${y + (cy - y) * share}`;
  };
  return { d: `M${rim(x0, y0)}Q${cx} ${cy} ${rim(x1, y1)}`, middle: [cx - dx, cy - dy] };
}

function vertexShape([x, y], { label, status, changed }, attributes, ...children) {
  const text = clipped(label, 8);
  const size = Math.min(18, 66 / Math.max([...text].length, 1));
  return svg(
    "g",
    { class: `vertex ${status}${changed ? " changed" : ""}`, transform: `translate(${x} ${y})`, ...attributes },
    svg("circle", { r: RADIUS }),
    svg("text", { class: "value", "font-size": size }, text),
    children,
  );
}

// Returns the frame's messages as [sender, target, texts], with one entry for a pair of vertices.
function messagesOf(frame) {
  return frame.calls.flatMap(({ vertex, sent }) =>
    [...Map.groupBy(sent, ([target]) => target)].map(([target, group]) => [
      vertex, target, group.map(([, text]) => text),
    ]),
  );
}

function messageLabel([x, y], texts) {
  const text = clipped(texts.join("; "), 12);
  const width = 12 + 7 * [...text].length;
  return svg(
    "g",
    { class: "message-label", transform: `translate(${x} ${y})` },
    svg("rect", { x: -width / 2, y: -10, width, height: 20, rx: 10 }),
    svg("text", {}, text),
  );
}

function graphPicture(stepThrough, superstep, states, chosen, choose) {
  const extent = (axis) => Math.max(0, ...stepThrough.positions.map((point) => point[axis]));
  const points = stepThrough.positions.map(([x, y]) => [x * UNIT, y * UNIT]);
  const [width, height] = [extent(0) * UNIT + 110, extent(1) * UNIT + 150];
  const shape = stepThrough.shapes[superstep] ?? stepThrough.shapes[0];
  const messages = messagesOf(stepThrough.frames[superstep]);
  const crowded = messages.length > MOST_LABELLED_MESSAGES;
  const pairs = new Set(shape.edges.map(String));

  const edges = shape.edges.map(([from, to]) => {
    const bend = stepThrough.directed && from !== to && pairs.has(`${to},${from}`) ? 6 : 0;
    return svg("path", { class: stepThrough.directed ? "edge directed" : "edge", d: arc(points[from], points[to], bend).d });
  });
  const labels = [];
  const arrows = messages.map(([from, to, texts]) => {
    const { d, middle } = arc(points[from], points[to], 24);
    const faint = crowded && from !== chosen && to !== chosen;
    if (!faint) labels.push(messageLabel(middle, texts));
    return svg("path", { class: faint ? "message faint" : "message", d });
  });
  // A name goes on the side that has fewer edges.
  const pull = points.map(() => 0);
  for (const [from, to] of shape.edges) {
    pull[from] += points[to][1] - points[from][1];
    pull[to] += points[from][1] - points[to][1];
  }
  const nameHeight = (vertex) => (pull[vertex] > UNIT / 2 ? -1 : 1) * (RADIUS + 14);
  const vertices = shape.vertices.map((vertex) => vertexShape(
    points[vertex],
    states[vertex],
    { "data-chosen": vertex === chosen, click: () => choose(vertex) },
    svg("text", { class: "name", y: nameHeight(vertex) }, clipped(stepThrough.names[vertex], 14)),
    svg("title", {}, `${stepThrough.names[vertex]}: ${states[vertex].label}`),
  ));
  const label = `The graph in superstep ${superstep}`;
  const picture = svg(
    "svg",
    { class: "graph", viewBox: `-55 -80 ${width} ${height}`, role: "img", "aria-label": label },
    edges, arrows, vertices, labels.length <= MOST_LABELLED_MESSAGES && labels,
  );
  picture.style.setProperty("--width", `${width}px`);
  return picture;
}

// The figure of the Pregel paper: a row for each superstep, with messages from each row to the next.
function rowsPicture(stepThrough, superstep, statesBySuperstep, go) {
  const [across, down, left] = [72, 88, 130];
  const count = Math.min(ROWS, stepThrough.frames.length);
  const first = Math.max(0, Math.min(superstep - 2, stepThrough.frames.length - count));
  const width = left + across * stepThrough.names.length - 28;
  const at = (vertex, row) => [left + across * vertex, 62 + down * row];
  const rows = [];
  const arrows = [];
  for (let row = 0; row < count; row++) {
    const [step, y] = [first + row, at(0, row)[1]];
    rows.push(svg(
      "g",
      { class: step === superstep ? "row current" : "row", click: () => go(step) },
      svg("rect", { y: y - 32, width, height: 64, rx: 12 }),
      svg("text", { class: "step", x: 12, y }, `Superstep ${step}`),
      (stepThrough.shapes[step] ?? stepThrough.shapes[0]).vertices.map((vertex) =>
        vertexShape(at(vertex, row), statesBySuperstep[step][vertex], {})),
    ));
    if (row === count - 1) break;
    const kind = step === superstep ? "message" : "message other";
    for (const [from, to] of messagesOf(stepThrough.frames[step])) {
      arrows.push(svg("path", { class: kind, d: arc(at(from, row), at(to, row + 1), 0).d }));
    }
  }
  const names = stepThrough.names.map((name, vertex) =>
    svg("text", { class: "name", x: at(vertex, 0)[0], y: 14 }, clipped(name, 9)));
  const box = `0 0 ${width} ${down * count + 10}`;
  const picture = svg(
    "svg", { class: "rows", viewBox: box, role: "img", "aria-label": "The supersteps in rows" }, names, rows, arrows,
  );
  picture.style.maxWidth = `${width}px`;
  return picture;
}
