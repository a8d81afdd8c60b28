// What lies under a chart's curves: the limits, and the tinted ranges.

export const colour = (tone) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${tone}`);

export function paintLimits(uplot, plot) {
  if (!plot) return;
  const { ctx, bbox } = uplot;
  const isLog = uplot.scales.x.distr === 3;
  // A logarithmic axis has no place for 0, so that goes far off to the left.
  const xOf = (at) =>
    uplot.valToPos(isLog ? Math.max(at, uplot.scales.x.min / 1e3) : at, "x", true);
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  ctx.globalAlpha = 0.16;
  ctx.fillStyle = colour("accent");
  for (const [low, high] of plot.marks) {
    const width = Math.max(xOf(high) - xOf(low), 3 * devicePixelRatio);
    ctx.fillRect((xOf(low) + xOf(high) - width) / 2, bbox.top, width, bbox.height);
  }
  for (const limit of plot.limits) {
    const corners = limit.points.map(([x, y]) => [xOf(x), uplot.valToPos(y, "y", true)]);
    paintLimit(ctx, bbox, corners, limit);
  }
  ctx.restore();
}

function paintLimit(ctx, bbox, corners, { outside, tone = "bad", dashed }) {
  ctx.strokeStyle = ctx.fillStyle = colour(tone);
  ctx.lineWidth = devicePixelRatio;
  ctx.setLineDash(dashed ? [5 * devicePixelRatio, 3 * devicePixelRatio] : []);
  ctx.globalAlpha = 1;
  ctx.beginPath();
  for (const corner of corners) ctx.lineTo(...corner);
  ctx.stroke();
  if (!outside) return;
  const edge = outside === "above" ? bbox.top : bbox.top + bbox.height;
  ctx.lineTo(corners.at(-1)[0], edge);
  ctx.lineTo(corners[0][0], edge);
  ctx.globalAlpha = 0.09;
  ctx.fill();
}
