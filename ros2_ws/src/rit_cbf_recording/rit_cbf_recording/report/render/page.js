// Draws each figure of a report from the JSON that plotly_figure.py wrote beside it.
"use strict";

const FRAME_MILLISECONDS = 40;

function unpack(_key, value) {
  if (typeof value?.float32 !== "string") return value;
  const bytes = Uint8Array.from(atob(value.float32), (letter) => letter.charCodeAt(0));
  return Array.from(new Float32Array(bytes.buffer), (x) => (Number.isFinite(x) ? x : NaN));
}

// As Motion.at in charts.py, for one axis.
function coordinates({ shape, outlines, offsets, scales }, frame, axis) {
  const [kept, points, axes] = shape;
  const first = (frame % kept) * points * axes + axis;
  return Array.from(
    { length: points },
    (_, point) => outlines[first + point * axes] * scales[frame] + offsets[frame * axes + axis],
  );
}

function connectSlider(section, plot, { motions, frames }) {
  const slider = section.querySelector(".slider input");
  const output = section.querySelector(".slider output");
  const play = section.querySelector(".play");
  const axes = [..."xyz"].slice(0, motions[0].shape[2]);
  let timer = null;

  function show() {
    const frame = slider.valueAsNumber;
    const update = axes.map((name, axis) => [name, motions.map((m) => coordinates(m, frame, axis))]);
    Plotly.restyle(plot, Object.fromEntries(update), motions.map((m) => m.trace));
    output.textContent = frames[frame];
  }
  function stop() {
    clearTimeout(timer);
    timer = null;
    play.textContent = "Play";
  }
  function advance() {
    slider.valueAsNumber = (slider.valueAsNumber + 1) % frames.length;
    show();
    play.textContent = "Pause";
    if (slider.valueAsNumber === frames.length - 1) stop();
    else timer = setTimeout(advance, FRAME_MILLISECONDS);
  }

  output.textContent = frames[slider.valueAsNumber];
  slider.addEventListener("input", () => {
    stop();
    show();
  });
  play.addEventListener("click", () => (timer === null ? advance() : stop()));
}

async function draw(section) {
  const figure = JSON.parse(section.querySelector("script").textContent, unpack);
  const plot = section.querySelector(".plot");
  const tools = figure.layout.scene
    ? ["zoom3d", "pan3d", "tableRotation", "resetCameraLastSave3d"]
    : ["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"];
  const config = { responsive: true, displaylogo: false, doubleClick: "reset", modeBarButtons: [tools] };
  plot.style.height = `${figure.layout.height}px`;
  await Plotly.newPlot(plot, figure.data, figure.layout, config);
  if (figure.motions.length) connectSlider(section, plot, figure);
  for (const button of section.querySelectorAll("button[data-format]")) {
    const format = button.dataset.format;
    button.addEventListener("click", () =>
      Plotly.downloadImage(plot, {
        format,
        filename: section.id,
        width: plot.clientWidth,
        height: plot.clientHeight,
        scale: format === "png" ? 2 : 1,
      }),
    );
  }
}

(async () => {
  for (const section of document.querySelectorAll(".figure")) {
    // One figure that fails must not take the others with it.
    await draw(section).catch(console.error);
    await new Promise((resolve) => setTimeout(resolve));
  }
  document.body.dataset.drawn = "true";
})();
