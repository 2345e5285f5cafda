// The step-through: its controls, and what each vertex is doing in each superstep.

const MOST_VERTICES_IN_ROWS = 8;
const PLAY_MILLISECONDS = 900;

// A vertex that does not run keeps the value of its last call.
function statesOf(stepThrough) {
  let states = stepThrough.names.map(() => ({ label: "" }));
  return stepThrough.frames.map((frame) => {
    states = states.map(({ label, words, value }) => ({ label, status: "asleep", value: words?.[2] ?? value }));
    for (const call of frame.calls) states[call.vertex] = { ...call, status: call.halted ? "halted" : "active" };
    for (const [vertex, label] of frame.added ?? []) states[vertex] = { label, status: "added", value: label };
    return states;
  });
}

function vertexFacts({ words, status, value }, exists) {
  if (!words) {
    if (!exists) return [["State", "not in the graph"]];
    return [["Value", value], ["State", status === "added" ? "added during the run" : "asleep"]];
  }
  const [received, before, after, sent, vote] = words;
  const change = before === after ? after : `${before} → ${after}`;
  return [["Received", received], ["Value", change], ["Sent", sent], ["State", exists ? vote : "removed"]];
}

function legend() {
  const keys = {
    active: "stays active", halted: "voted to halt", asleep: "asleep", changed: "new value", message: "message",
  };
  const key = ([kind, text]) => html("li", {}, html("span", { class: `key ${kind}` }), text);
  return html("ul", { class: "legend" }, Object.entries(keys).map(key));
}

function stepThroughSection(stepThrough) {
  if (!stepThrough.frames.length) return section("step-through", "Step by step", note(stepThrough.note));
  const states = statesOf(stepThrough);
  const last = stepThrough.frames.length - 1;
  let superstep = 0;
  let timer = null;

  const button = (label, text, click) => html("button", { type: "button", "aria-label": label, click }, text);
  const back = button("Previous superstep", "←", () => go(superstep - 1));
  const next = button("Next superstep", "→", () => go(superstep + 1));
  const play = html("button", { type: "button", class: "play", click: () => (timer ? pause() : start()) }, "Play");
  const slider = html("input", {
    type: "range", min: 0, max: last, "aria-label": "Superstep", input: () => go(slider.valueAsNumber),
  });
  const picker = html(
    "select",
    { "aria-label": "Vertex", change: () => choose(picker.selectedIndex) },
    stepThrough.names.map((name) => html("option", {}, name)),
  );
  const status = html("p", { class: "status", role: "status" });
  const stage = html("div", { class: "stage scroller" });
  const zoom = html("button", { type: "button", "aria-pressed": false, click: toggleZoom }, "Zoom");
  const inspected = html("div", { class: "inspected" });

  function show() {
    const { active, messages, aggregators } = stepThrough.frames[superstep];
    const chosen = picker.selectedIndex;
    const counts = [`${counted(active, "vertex", "vertices")} ran`, `${counted(messages, "message")} sent`];
    const parts = [...counts, ...aggregators.map(([name, value]) => `${name} = ${value}`)];
    slider.value = superstep;
    back.setAttribute("aria-disabled", superstep === 0);
    next.setAttribute("aria-disabled", superstep === last);
    refill(status, html("strong", {}, `Superstep ${superstep}`), ` ${parts.join(" · ")}`);
    const { scrollLeft, scrollTop } = stage;
    refill(
      stage,
      graphPicture(stepThrough, superstep, states[superstep], chosen, choose),
      stepThrough.names.length <= MOST_VERTICES_IN_ROWS && rowsPicture(stepThrough, superstep, states, go),
    );
    stage.scrollTo(scrollLeft, scrollTop);
    const exists = (stepThrough.shapes[superstep] ?? stepThrough.shapes[0]).vertices.includes(chosen);
    refill(inspected, chosen >= 0 && facts(vertexFacts(states[superstep][chosen], exists)));
  }

  function choose(vertex) {
    picker.selectedIndex = vertex;
    show();
    centre();
  }

  function toggleZoom() {
    zoom.setAttribute("aria-pressed", stage.classList.toggle("zoomed"));
    centre();
  }

  function centre() {
    const vertex = stage.querySelector("[data-chosen=true]")?.getBoundingClientRect();
    const { x, y, width, height } = stage.getBoundingClientRect();
    if (vertex) stage.scrollBy(vertex.x - x - width / 2, vertex.y - y - height / 2);
  }

  function go(target) {
    pause();
    superstep = Math.max(0, Math.min(target, last));
    show();
  }

  function pause() {
    clearInterval(timer);
    timer = null;
    play.textContent = "Play";
  }

  function start() {
    if (superstep === last) go(0);
    play.textContent = "Pause";
    timer = setInterval(() => {
      superstep = Math.min(superstep + 1, last);
      if (superstep === last) pause();
      show();
    }, PLAY_MILLISECONDS);
  }

  document.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const taken = event.altKey || event.metaKey || event.ctrlKey || event.target.matches("input, select, .zoomed, details *");
    if (step && !taken) go(superstep + step);
  });
  show();
  return section(
    "step-through",
    "Step by step",
    note(stepThrough.note),
    html("div", { class: "controls" }, back, play, next, slider, stepThrough.names.length > MOST_VERTICES_IN_ROWS && zoom, status),
    arrowheads(),
    stage,
    legend(),
    html("div", { class: "inspector" }, html("label", {}, html("span", {}, "Vertex"), picker), inspected),
  );
}
