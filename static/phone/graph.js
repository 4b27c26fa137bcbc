// The live graph of the recording mode: the force on the phone over the last few seconds.

import { gForce } from "./gate.js";

export const GRAPH_SECONDS = 10;
const TOP_G = 4;

export function drawGraph(canvas, samples) {
  const { width, height } = canvas;
  const pen = canvas.getContext("2d");
  const level = (force) => height - (Math.min(force, TOP_G) / TOP_G) * height;
  pen.clearRect(0, 0, width, height);
  pen.font = "32px system-ui, sans-serif";
  for (let force = 1; force < TOP_G; force++) {
    pen.fillStyle = "#d8dde0";
    pen.fillRect(0, level(force), width, 2);
    pen.fillStyle = "#4c6272";
    pen.fillText(`${force} g`, 8, level(force) - 8);
  }
  const now = samples.at(-1)?.[0];
  pen.beginPath();
  for (const sample of samples) {
    pen.lineTo(width * (1 - (now - sample[0]) / GRAPH_SECONDS), level(gForce(sample)));
  }
  Object.assign(pen, { strokeStyle: "#005eb8", lineWidth: 4, lineJoin: "round" }).stroke();
}
