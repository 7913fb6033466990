// Draws /api/v1/trend. The colours are those of the key in trend.css.

const REDRAW_EVERY = 30_000; // ms
const [INK, SOFT, RULE, MEAN, RANGE] = ["#171c21", "#4d5761", "#e2e5e8", "#5b7188", "#c3d0dc"];

const box = document.getElementById("chart");
const { zone, unit, kind } = box.dataset;
const font = `14px ${getComputedStyle(box).fontFamily}`;
const numbers = new Intl.NumberFormat("en-US", { maximumSignificantDigits: kind === "totalizer" ? 9 : 5 });
const clock = new Intl.DateTimeFormat("sv-SE", { timeZone: zone, dateStyle: "short", timeStyle: "medium" });
const seconds = (time) => Date.parse(time) / 1000;
const say = (id, text) => document.getElementById(id)?.replaceChildren(text);
let chart, trend;

const when = (time) => clock.format(time * 1000).slice(0, trend.step_seconds < 60 ? 19 : 16);
const amount = (value) => `${numbers.format(value)} ${unit}`.trim();

function duration(minutes) {
  if (minutes > 0 && minutes < 1) return `${Math.ceil(minutes * 60)} s`;
  const whole = Math.round(minutes);
  return whole < 60 ? `${whole} min` : `${numbers.format(Math.floor(whole / 60))} h ${whole % 60} min`;
}

// With room around the values and the limits, which must always be in sight.
function valueRange(_, least, most) {
  if (kind === "state") return [-0.1, 1.1];
  const limits = trend.limits.flatMap(({ low, high }) => [low, high]);
  const values = [least, most, ...limits].filter((value) => value !== null);
  if (!values.length) return [0, 1];
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const room = (high - low) * 0.1 || Math.abs(high) * 0.05 || 1;
  return [low - room, high + room];
}

function hatching(ctx) {
  const tile = document.createElement("canvas");
  const size = (tile.width = tile.height = Math.round(8 * devicePixelRatio));
  const pen = tile.getContext("2d");
  Object.assign(pen, { strokeStyle: "#8a2ea8", lineWidth: devicePixelRatio });
  pen.stroke(new Path2D(`M0 ${size}L${size} 0`));
  return ctx.createPattern(tile, "repeat");
}

function inPlot(plot, draw) {
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  draw(ctx, bbox, (time) => plot.valToPos(seconds(time), "x", true));
  ctx.restore();
}

function drawSpans(plot) {
  inPlot(plot, (ctx, { left, top, width, height }, x) => {
    // However short a gap or an excursion is, it is wide enough to see.
    const fill = (spans, style, least, tall = height) => {
      ctx.fillStyle = style;
      for (const [start, end] of spans) {
        ctx.fillRect(x(start), top, Math.max(x(end) - x(start), least * devicePixelRatio), tall);
      }
    };
    const excursions = trend.excursions.map(({ start, end }) => [start, end]);
    ctx.fillStyle = "#fff";
    ctx.fillRect(left, top, width, height);
    fill(excursions, "#f8dce0", 3);
    fill(trend.stops, "#dfe2e5", 0);
    fill(trend.gaps, hatching(ctx), 3);
    fill(trend.gaps, "#8a2ea8", 3, 6 * devicePixelRatio);
    fill(excursions, "#c8102e", 3, 6 * devicePixelRatio);
  });
}

function drawLimits(plot) {
  inPlot(plot, (ctx, _, x) => {
    const scale = devicePixelRatio;
    Object.assign(ctx, { strokeStyle: INK, fillStyle: INK, lineWidth: 1.5 * scale, textAlign: "left" });
    Object.assign(ctx, { font: `bold ${font.replace("14", 14 * scale)}`, textBaseline: "middle" });
    ctx.setLineDash([8 * scale, 5 * scale]);
    trend.limits.forEach(({ since, low, high }, n) => {
      const [from, to] = [x(since), x(trend.limits[n + 1]?.since ?? trend.end)];
      for (const [limit, words, side] of [[low, "At least", 1], [high, "At most", -1]]) {
        if (limit === null) continue;
        const y = plot.valToPos(limit, "y", true);
        ctx.stroke(new Path2D(`M${from} ${y}H${to}`));
        ctx.fillText(`${words} ${amount(limit)}`, from + 8 * scale, y + side * 13 * scale);
      }
    });
  });
}

function readOut({ cursor: { idx }, data }) {
  if (idx === null || idx === undefined) return say("readout", "");
  const [time, high, low, mean, average] = data.map((column) => column[idx] ?? null);
  const parts = [when(time - trend.step_seconds / 2), mean === null ? "no value" : amount(mean)];
  if (low !== high) parts.push(`from ${numbers.format(low)} to ${numbers.format(high)}`);
  if (average !== null) parts.push(`3-hour average ${amount(average)}`);
  say("readout", parts.join(" · "));
}

function zoom(plot) {
  const { left, width } = plot.select;
  if (width < 10) return;
  const at = (place) => new Date(Math.round(plot.posToVal(place, "x")) * 1000).toISOString();
  const of = new URL(box.dataset.address, location).searchParams.get("of");
  location.search = new URLSearchParams({ of, from: at(left), to: at(left + width) });
}

function options() {
  const axis = { font, stroke: SOFT, grid: { stroke: RULE, width: 1 }, ticks: { stroke: SOFT, width: 1, size: 5 } };
  // A value between two gaps has no line, so it gets a dot.
  const alone = (plot, n) => {
    const values = plot.data[n];
    return values.flatMap((value, i) => (value !== null && values[i - 1] == null && values[i + 1] == null ? i : []));
  };
  const line = (stroke, width) => ({ stroke, width, points: { show: false, filter: alone, size: 4, fill: stroke } });
  const day = "\n{MMM} {D}";
  return {
    width: box.clientWidth,
    height: box.clientHeight,
    padding: [10, 22, 0, 0],
    tzDate: (time) => uPlot.tzDate(new Date(time * 1000), zone),
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { setScale: false } },
    scales: { x: { range: () => [seconds(trend.start), seconds(trend.end)] }, y: { range: valueRange } },
    series: [{}, line(RANGE, 1), line(RANGE, 1), line(MEAN, trend.monitor ? 1.25 : 2), line(INK, 3)],
    bands: [{ series: [1, 2], fill: RANGE }],
    axes: [
      {
        ...axis,
        space: 80,
        // For ticks this many seconds apart: the form, then what is added at a new year, month and day.
        values: [
          [28 * 86400, "{MMM}", "\n{YYYY}", null, null, null, null, null, 1],
          [86400, "{MMM} {D}", "\n{YYYY}", null, null, null, null, null, 1],
          [60, "{HH}:{mm}", day, null, day, null, null, null, 1],
          [0.001, "{HH}:{mm}:{ss}", day, null, day, null, null, null, 1],
        ],
      },
      {
        ...axis,
        label: unit || undefined,
        labelFont: font,
        size: (_, labels) => 18 + 8.5 * Math.max(3, ...(labels ?? []).map((label) => label.length)),
        ...(kind === "state"
          ? { splits: [0, 1], values: () => ["off", "on"] }
          : { values: (_, splits) => splits.map((value) => numbers.format(value)) }),
      },
    ],
    hooks: { drawClear: [drawSpans], draw: [drawLimits], setCursor: [readOut], setSelect: [zoom] },
  };
}

function draw() {
  const start = seconds(trend.start);
  const times = trend.mean.map((_, n) => start + (n + 0.5) * trend.step_seconds);
  const data = [times, trend.high, trend.low, trend.mean, times.map((_, n) => trend.average[n] ?? null)];
  if (chart) chart.setData(data);
  else chart = new uPlot(options(), data, box);
  say("covers", `${when(start)} to ${when(seconds(trend.end))}`);
  say("gaps", duration(trend.gap_minutes));
  say("stops", duration(trend.stop_minutes));
  say("excursions", String(trend.excursions.length));
}

// A chart that ends at now keeps its length, and moves with the daemon's clock rather than the browser's.
function address() {
  const url = new URL(box.dataset.address, location);
  const now = Date.parse(document.querySelector("#strip time")?.dateTime);
  if (trend && now) {
    const length = Date.parse(url.searchParams.get("to")) - Date.parse(url.searchParams.get("from"));
    url.searchParams.set("from", new Date(now - length).toISOString());
    url.searchParams.set("to", new Date(now).toISOString());
  }
  return url;
}

async function load() {
  let trouble = "";
  try {
    const answer = await (await fetch(address(), { signal: AbortSignal.timeout(60_000) })).json();
    if (answer.error) trouble = answer.error;
    else trend = answer;
  } catch {
    trouble = "pressledger did not answer";
  }
  if (!trouble) draw();
  say("trouble", `The chart could not be brought up to date: ${trouble}`);
  document.getElementById("trouble").hidden = !trouble;
  box.classList.toggle("stale", Boolean(trouble));
  if ("follows" in box.dataset) setTimeout(load, REDRAW_EVERY);
}

box.addEventListener("keydown", (event) => {
  const move = { ArrowLeft: -1, ArrowRight: 1, PageUp: -20, PageDown: 20, Home: -Infinity, End: Infinity }[event.key];
  if (!move || !chart) return;
  event.preventDefault();
  const last = chart.data[0].length - 1;
  const index = Math.min(Math.max((chart.cursor.idx ?? last + 1) + move, 0), last);
  chart.setCursor({ left: chart.valToPos(chart.data[0][index], "x"), top: 1 });
});
new ResizeObserver(() => chart?.setSize({ width: box.clientWidth, height: box.clientHeight })).observe(box);
load();
