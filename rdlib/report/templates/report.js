"use strict";

// Paper has no folds.
let unfolded = [];
addEventListener("beforeprint", () => {
  unfolded = [...document.querySelectorAll("details:not([open])")];
  unfolded.forEach((fold) => (fold.open = true));
});
addEventListener("afterprint", () => unfolded.forEach((fold) => (fold.open = false)));

function startSlider(slider) {
  const part = (name) => document.getElementById(`slider-${name}`);
  const { curves, dots } = JSON.parse(part("data").textContent);
  const choice = part("curve");
  const range = part("stop");

  function place(element, percents) {
    for (const [name, value] of Object.entries(percents)) element.setAttribute(name, `${value}%`);
    return element;
  }

  function dot([cx, cy]) {
    const circle = document.createElementNS(part("dots").namespaceURI, "circle");
    circle.setAttribute("r", 2);
    return place(circle, { cx, cy });
  }

  function showStop() {
    const stop = curves[choice.selectedIndex].stops[range.value];
    for (const field of slider.querySelectorAll("[data-text]")) {
      field.textContent = stop.text[field.dataset.text];
    }
    range.setAttribute("aria-valuetext", stop.text.bandwidth);
    place(part("window"), { x: stop.window[0], width: stop.window[1] - stop.window[0] });
    place(part("estimate"), { cx: stop.estimate });
    slider.querySelectorAll(".piece").forEach((line, index) => {
      const [x1, x2] = stop.pieces[index] ?? stop.pieces[0];
      place(line, { x1, x2 });
    });
  }

  function showCurve() {
    const curve = curves[choice.selectedIndex];
    range.max = curve.stops.length - 1;
    range.value = curve.start;
    part("dots").replaceChildren(...dots[curve.dots].map(dot));
    place(part("cutoff"), { x1: curve.cutoff, x2: curve.cutoff });
    place(part("zero"), { x1: curve.zero, x2: curve.zero });
    place(part("zero-label"), { x: curve.zero });
    [part("from").textContent, part("to").textContent] = curve.ends;
    showStop();
  }

  choice.addEventListener("change", showCurve);
  range.addEventListener("input", showStop);
  showCurve();
  slider.hidden = false;
}

document.querySelectorAll("#slider").forEach(startSlider);
