// The recording mode: a labelled CSV for `mas detect`, which is saved on the phone and sent nowhere.

import { gettext } from "../shared/words.js";
import { GRAPH_SECONDS, drawGraph } from "./graph.js";
import { element, say, show } from "./page.js";
import { onTick } from "./schedule.js";
import { onSample, sensorState } from "./sensor.js";

const LONGEST_SECONDS = 30 * 60;
const COLUMNS = ["t", "ax", "ay", "az", "gx", "gy", "gz"];

const isWanted = new URLSearchParams(location.search).has("research");

const recent = [];
let recorded = [];
let recording = false;

export const hasRecording = () => recording || recorded.length > 0;

const duration = () => (recorded.length ? recorded.at(-1)[0] - recorded[0][0] : 0);

export function startRecorder() {
  if (!isWanted) return;
  show("recorder", true);
  onSample(take);
  onTick(describe);
  element("record").addEventListener("click", () => {
    recording = !recording;
    if (recording) recorded = [];
    describe();
  });
  element("save").addEventListener("click", () => save(element("label").value));
}

function take(sample) {
  if (recording) recorded.push(sample);
  if (duration() >= LONGEST_SECONDS) recording = false;
  recent.push(sample);
  while (recent[0][0] < sample[0] - GRAPH_SECONDS) recent.shift();
  if (element("recorder").open) drawGraph(element("graph"), recent);
}

function describe() {
  const hasSensor = sensorState() === "watching";
  const seconds = Math.floor(duration());
  if (recording) say("recorded", gettext("Recording: %(seconds)s s", { seconds }));
  else if (recorded.length) say("recorded", gettext("Recorded: %(seconds)s s", { seconds }));
  else say("recorded", hasSensor ? gettext("Not recording.") : gettext("The motion sensor is not running."));
  say("record", recording ? gettext("Stop recording") : gettext("Start recording"));
  element("record").disabled = !(recording || hasSensor);
  show("save", !recording && recorded.length > 0);
}

function save(label) {
  const columns = COLUMNS.slice(0, recorded.some((sample) => sample.length > 4) ? 7 : 4);
  const [[start]] = recorded;
  const rows = recorded.map(([t, ...readings]) => {
    const cells = [(t - start).toFixed(3), ...readings];
    return [...columns.map((_, index) => cells[index]), label];
  });
  const lines = [[...columns, "label"], ...rows].map((cells) => `${cells.join(",")}\n`);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(lines, { type: "text/csv" }));
  link.download = `${label}_${new Date().toISOString().replace(/[-:]|\.\d+/g, "")}.csv`;
  link.click();
  setTimeout(URL.revokeObjectURL, 60_000, link.href);
}
