// Zooming with a mouse or with two fingers, and reading out with one.

const LEAST_SPREAD = 40; // pixels between two fingers, below which an axis only pans

/** `onZoom` gets a new range for `x`, for `y` or for both. */
export function listenForGestures(uplot, onZoom, onReset) {
  const { over } = uplot;
  const place = ({ clientX, clientY }) => {
    const { left, top } = over.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  };
  let before = [];

  function touched(event) {
    const now = [...event.touches].map(place);
    if (now.length === 1) uplot.setCursor({ left: now[0].x, top: now[0].y });
    if (now.length === 2 && event.cancelable) event.preventDefault(); // one finger still scrolls
    if (now.length === 2 && event.type === "touchmove" && before.length === 2) {
      onZoom(moved(uplot, (axis) => pinch(before, now, axis)));
    }
    before = now;
  }

  function wheeled(event) {
    if (!event.ctrlKey) return; // a pinch on a touchpad also comes with this key
    event.preventDefault();
    const [at, factor] = [
      place(event),
      Math.exp(Math.max(-0.3, Math.min(0.3, event.deltaY / 100))),
    ];
    onZoom(moved(uplot, (axis) => ({ from: at[axis], to: at[axis], factor })));
  }

  over.addEventListener("touchstart", touched, { passive: false });
  over.addEventListener("touchmove", touched, { passive: false });
  over.addEventListener("wheel", wheeled, { passive: false });
  over.addEventListener("dblclick", onReset);
}

/** The box that the mouse has dragged. A flat or an upright one zooms one axis alone. */
export function selectedRanges(uplot) {
  const { left, top, width, height } = uplot.select;
  const zooms = (size, whole) => size > 0 && size < whole - 1;
  const ranges = {};
  if (zooms(width, uplot.over.clientWidth)) ranges.x = rangeOf(uplot, "x", [left, left + width]);
  if (zooms(height, uplot.over.clientHeight)) ranges.y = rangeOf(uplot, "y", [top, top + height]);
  uplot.setSelect({ width: 0, height: 0 }, false);
  return ranges;
}

function pinch(before, now, axis) {
  const middle = ([one, other]) => (one[axis] + other[axis]) / 2;
  const spread = ([one, other]) => Math.max(Math.abs(one[axis] - other[axis]), LEAST_SPREAD);
  return { from: middle(before), to: middle(now), factor: spread(before) / spread(now) };
}

/** The ranges that put the pixel `from` at `to`, and are `factor` times as wide. */
function moved(uplot, motionOf) {
  const range = (axis, size) => {
    const { from, to, factor } = motionOf(axis);
    return rangeOf(uplot, axis, [from - to * factor, from + (size - to) * factor]);
  };
  return { x: range("x", uplot.over.clientWidth), y: range("y", uplot.over.clientHeight) };
}

const rangeOf = (uplot, axis, pixels) =>
  pixels.map((pixel) => uplot.posToVal(pixel, axis)).sort((a, b) => a - b);
