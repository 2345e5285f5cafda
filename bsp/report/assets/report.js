// Unpacks the data and the charting library, and lays out the page.

async function unpacked(id) {
  const text = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("gzip"))).text();
}

function header(run) {
  const badge = (text, tone = "") => html("li", { class: tone }, text);
  return html(
    "header",
    {},
    html(
      "div",
      { class: "title" },
      html("h1", {}, run.program, run.parameters && html("small", {}, ` ${run.parameters}`)),
      html(
        "ul",
        { class: "badges" },
        run.converged ? badge("converged", "good") : badge("stopped at max_supersteps", "bad"),
        badge(run.compiled ? "compiled" : "interpreted"),
        run.recoveries.length > 0 && badge(counted(run.recoveries.length, "recovery", "recoveries"), "bad"),
      ),
    ),
    facts(run.summary, { id: "summary" }),
  );
}

function timelineSection({ timeline, recoveries, phases }) {
  const recovery = ({ superstep, cause }) =>
    html("li", {}, `Recovery ${superstep === null ? "before the first superstep" : `in superstep ${superstep}`}: ${cause}`);
  return section(
    "timeline",
    "Timeline",
    note(`${phases} ${timeline?.note ?? ""}`),
    timeline && panel("Time spent computing and exchanging", timelineChart(timeline, recoveries)),
    recoveries.length > 0 && html("ul", { class: "recoveries" }, recoveries.map(recovery)),
  );
}

function activitySection({ activity: { active, messages, seconds } }) {
  return active.x.length > 0 && section("activity", "Activity", panels(
    panel("Active vertices", curveChart("Active vertices", active, "blue")),
    panel("Messages sent", curveChart("Messages", messages, "orange")),
    panel("Time of a superstep", curveChart("Seconds", seconds, "green", " s")),
  ));
}

function aggregatorSection({ aggregators, aggregatorCurves }) {
  return aggregators.length > 0 && section("aggregators", "Aggregators", panels(
    panel("At the end", table(["Aggregator", "Value"], aggregators)),
    aggregatorCurves.map((curve) => panel(curve.name, curveChart(curve.name, curve, "green"))),
  ));
}

function balanceSection({ balance, timeline }) {
  const tones = { computing: "blue", exchanging: "orange", waiting: "edge" };
  const times = () =>
    Object.entries(tones).map(([name, tone], at) => [name, timeline.totals.map((each) => each[at]), tone]);
  return section("balance", "Balance", note(balance.note), balance.vertices.length > 1 && panels(
    panel("Vertices", workerChart("Vertices", [["vertices", balance.vertices, "blue"]])),
    panel("Edges", workerChart("Edges", [["edges", balance.edges, "blue"]])),
    timeline && panel("Time", workerChart("Time", times(), "s")),
  ));
}

function resultSection({ columns }) {
  const column = ({ name, note: text, histogram, highest, common }) => html(
    "div",
    { class: "column" },
    html("p", { class: "note" }, html("strong", {}, `${name}:`), ` ${text}`),
    panels(
      histogram && panel("Spread", histogramChart(histogram)),
      highest?.length > 0 && panel("Top vertices", table(["Vertex", name], highest)),
      common.length > 0 && panel("Most common", table([name, "Vertices"], common)),
    ),
  );
  const absent = !columns.length && note("The workers wrote the values to a folder, so they are not shown here.");
  return section("result", "Result", absent, columns.map(column));
}

function traceSection({ traces, tracesLeftOut }) {
  const trace = ({ vertex, note: text, rows }, position) => html(
    "details",
    position < 3 ? { open: "" } : {},
    html("summary", {}, html("strong", {}, vertex), ` ${text}`),
    table(["Superstep", "Received", "Value before", "Value after", "Sent", "Vote"], rows),
  );
  const more = tracesLeftOut > 0 && note(`result.trace has ${counted(tracesLeftOut, "more vertex", "more vertices")}.`);
  return traces.length > 0 && section("traces", "Traces", traces.map(trace), more);
}

const run = JSON.parse(await unpacked("data"));
const main = document.querySelector("main");
const hasFrames = run.stepThrough.frames.length > 0;
document.title = `${run.program} · bsp report`;
refill(
  main,
  header(run),
  hasFrames && stepThroughSection(run.stepThrough),
  [timelineSection, activitySection, aggregatorSection, balanceSection, resultSection, traceSection].map(
    (build) => build(run),
  ),
  !hasFrames && stepThroughSection(run.stepThrough),
  html("footer", {}, `Written by bsp ${run.version}`),
);
document.head.append(html("script", {}, await unpacked("library")));
await drawCharts();
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawCharts);
main.setAttribute("aria-busy", false);
