const TRACE_S = 8, TRACE_HZ = 50;

function showSignal({ trace_uv: trace, blinks_ago_s: blinks, electrodes }) {
  const [context, width, height] = pen($("trace"));
  const low = Math.min(...trace), high = Math.max(...trace), span = Math.max(250, high - low);
  context.fillStyle = "#cfe9dc";
  for (const ago of trace.length ? blinks : []) context.fillRect(width * (1 - ago / TRACE_S) - 7, 0, 14, height);
  trace.forEach((value, i) => context.lineTo(
    width * (1 - (trace.length - i) / (TRACE_S * TRACE_HZ)),
    height * (0.5 - (0.9 * (value - (low + high) / 2)) / span),
  ));
  context.strokeStyle = "#2b6ca3";
  context.stroke();
  fill($("electrodes"), ...electrodes.map(([name, code, state]) => element("span", `pill ${code}`, `${name} ${state}`)));
  fill($("advice"), ...electrodes.filter((e) => e[3]).map((e) => element("p", "", `${e[0]}: ${e[3]}`)));
}
