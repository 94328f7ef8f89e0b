// The paths and their clouds in three dimensions, and one cloud close up, at the slider's time.

const CLOUD_SHARE = 0.2; // of the view's half-width, which a magnified cloud may reach
const OBSERVER = COLOURS[0];

const plus = (a, b, times = 1) => a.map((x, i) => x + times * b[i]);
const scaled = (a, times) => a.map((x) => times * x);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [0, 1, 2].map((i) => a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]);
const norm = (a) => Math.hypot(...a);
const direction = (a) => (norm(a) ? scaled(a, 1 / norm(a)) : [0, 0, 1]);
const xyz = ([x, y, z]) => ({ x, y, z });
const columns = (points) => xyz([0, 1, 2].map((i) => points.map((point) => point[i])));
const placed = (point) => point[0] !== null;

const dots = (points, color, size, more) => (
  { type: "scatter3d", mode: "markers", ...columns(points), marker: { color, size }, hoverinfo: "skip", ...more }
);
const line = (points, color, width) => (
  { type: "scatter3d", mode: "lines", ...columns(points), line: { color, width }, hoverinfo: "skip" }
);

// The least cube that holds the points, with a margin.
function cubeAbout(points) {
  const ends = Object.values(columns(points)).map((x) => [Math.min(...x), Math.max(...x)]);
  const half = 0.6 * Math.max(...ends.map(([low, high]) => high - low));
  const centre = ends.map(([low, high]) => (low + high) / 2);
  return { centre, half: half || 1e-3 * norm(centre) };
}

// The part of the central body's surface that may lie in the cube.
function ground(body, cube) {
  const up = direction(plus(cube.centre, body.centre, -1));
  const east = direction(cross(Math.abs(up[2]) < 0.9 ? [0, 0, 1] : [1, 0, 0], up));
  const north = cross(up, east);
  const widest = cube.half < 0.3 * body.radius ? (2.5 * cube.half) / body.radius : Math.PI;
  const rings = Array.from({ length: 25 }, (_, ring) => Array.from({ length: 49 }, (_, spoke) => {
    const [out, round] = [(widest * ring) / 24, (2 * Math.PI * spoke) / 48];
    const level = plus(scaled(east, Math.cos(round)), north, Math.sin(round));
    const unit = plus(scaled(up, Math.cos(out)), level, Math.sin(out));
    return plus(body.centre, plus(unit, body.pole, -body.flattening * dot(unit, body.pole)), body.radius);
  }));
  const still = { highlight: false };
  return {
    type: "surface", ...xyz([0, 1, 2].map((i) => rings.map((ring) => ring.map((point) => point[i])))),
    colorscale: [[0, "#c4d3dc"], [1, "#c4d3dc"]], showscale: false, opacity: 0.6, hoverinfo: "skip",
    contours: xyz([still, still, still]),
  };
}

function sceneLayout(cube, titles, eye, revision) {
  const back = window.innerWidth < 500 ? 1.15 : 1; // so that the axes' titles fit a phone
  const axes = titles.map((text, i) => ({
    title: { text }, range: [cube.centre[i] - cube.half, cube.centre[i] + cube.half],
    nticks: 5, tickfont: { size: 10 }, showspikes: false, zeroline: false, exponentformat: "none",
  }));
  return {
    font: FONT, showlegend: false, margin: { l: 0, r: 0, t: 0, b: 0 }, uirevision: revision,
    meta: { openingEye: scaled(eye, back) },
    scene: { xaxis: axes[0], yaxis: axes[1], zaxis: axes[2], aspectmode: "cube", camera: { eye: xyz(scaled(eye, back)) } },
  };
}

function resetView(plot) {
  const camera = { eye: xyz(plot.layout.meta.openingEye), center: xyz([0, 0, 0]), up: xyz([0, 0, 1]) };
  return Plotly.relayout(plot, { "scene.camera": camera });
}

// Plotly remembers the camera when a mouse lets go, but not when a finger does.
function rememberTouches(plot) {
  plot.addEventListener("touchend", ({ target }) => target.dispatchEvent(new MouseEvent("mouseup")), true);
}

// From the side of the path's plane, and a little above the ground.
function eyeFor(points) {
  const middle = Math.floor(points.length / 2);
  const up = direction(points[middle]);
  const side = direction(cross(points[Math.max(middle - 1, 0)], points[Math.min(middle + 1, points.length - 1)]));
  const eye = direction(plus(scaled(side, side[2] < 0 ? -1 : 1), up, 0.45));
  eye[2] = Math.min(Math.max(eye[2], 0.25), 0.7);
  return scaled(direction(eye), 2.5);
}

// Where a path is at a time, or nothing if it was not observed then.
function placeAt({ vehicle: { times }, points }, time) {
  const after = times.findIndex((t) => t >= time);
  if (after < 0 || time < times[0]) return null;
  if (times[after] === time) return points[after];
  const share = (time - times[after - 1]) / (times[after] - times[after - 1]);
  return plus(scaled(points[after - 1], 1 - share), points[after], share);
}

// 1, 2 or 5 times a power of ten, and at least 1.
function roundFactor(most) {
  const decade = 10 ** Math.floor(Math.log10(Math.max(most, 1)));
  return decade * ([5, 2].find((n) => n * decade <= most) ?? 1);
}

async function showScene(data) {
  const [wide, close, slider, choice, extent, steady] = (
    ["wide", "close", "time", "path", "extent", "steady"].map((id) => element(`scene-${id}`))
  );
  const paths = data.vehicles.flatMap((vehicle) => vehicle.paths.map((path) => ({ ...path, vehicle })));
  paths.forEach((path, index) => { path.colour = COLOURS[1 + (index % (COLOURS.length - 1))]; });
  const buttons = configuration(["orbitRotation", "pan3d", "zoom3d", { name: "Reset the view", icon: Plotly.Icons.home, click: resetView }]);
  const offsetsM = (cloud, frame) => cloud.draws[frame].map((draw) => scaled(draw, cloud.reachM[frame] / data.levels));
  let path, cube, magnified, backdrop;

  function choose() {
    path = paths[choice.value];
    const { observers, frames } = path.vehicle;
    const body = [-1, 1].map((sign) => plus(data.body.centre, [1, 1, 1], sign * data.body.radius));
    const all = [...body, ...paths.flatMap((one) => one.points), ...observers.flatMap((one) => one.points)];
    cube = cubeAbout(extent.value === "all" ? all.filter(placed) : path.points);
    const clouds = path.vehicle.paths.flatMap((one) => one.cloud?.reachM ?? []);
    magnified = roundFactor((CLOUD_SHARE * cube.half * data.unitM) / Math.max(...clouds, 1e-6));
    backdrop = [
      data.body.radius > cube.half / 50 ? ground(data.body, cube) : dots([data.body.centre], COLOURS[4], 7),
      ...paths.map((one) => line(one.points, one.colour, one === path ? 4 : 2)),
    ];
    slider.max = frames.length - 1;
    close.parentElement.parentElement.hidden = !path.cloud;
    const factor = magnified > 1 ? `magnified ${whole(magnified)} times` : "at its true size";
    element("scene-factor").textContent = path.cloud ? `The cloud is ${factor}.` : "There are no draws to show.";
    fillKey(element("scene-key"), [
      ...paths.map((one) => [one.colour, one.name]),
      ...(observers.length ? [[OBSERVER, observers.length > 3 ? "observers" : observers.map((one) => one.name).join(", ")]] : []),
      [backdrop[0].type === "surface" ? "#c4d3dc" : COLOURS[4], data.body.name],
    ]);
  }

  function drawWide(frame) {
    const { vehicle } = path, at = vehicle.frames[frame];
    const here = path.points[at], traces = [...backdrop];
    for (const one of paths) {
      const centre = placeAt(one, vehicle.times[at]);
      const cloud = one.vehicle === vehicle ? one.cloud : null;
      const draws = !cloud ? [] : offsetsM(cloud, frame).map((offset) => cloud.axes[frame].reduce(
        (point, axis, i) => plus(point, axis, (offset[i] * magnified) / data.unitM), centre,
      ));
      traces.push(dots(draws, one.colour, 1.5));
      traces.push(dots(centre ? [centre] : [], cloud ? "black" : one.colour, 3, named([one])));
    }
    const observers = vehicle.observers.filter((one) => placed(one.points[frame]));
    const sights = observers.filter((one) => one.seeing[frame]).flatMap((one) => [one.points[frame], here, [null, null, null]]);
    traces.push(dots(observers.map((one) => one.points[frame]), OBSERVER, 4, named(observers)), line(sights, OBSERVER, 1.5));
    const titles = data.axisNames.map((axis) => `${axis} (${data.unit})`);
    return Plotly.react(wide, traces, sceneLayout(cube, titles, eyeFor(path.points.map((point) => plus(point, data.body.centre, -1))), `${choice.value} ${extent.value}`), buttons);
  }

  // The names stay on this side: Plotly gets only their places in `names`.
  let names = [];
  const named = (parts) => ({ hoverinfo: "none", customdata: parts.map((part) => names.push(part.name) - 1) });

  function drawClose(frame) {
    const { cloud } = path;
    const reachM = steady.checked ? Math.max(...cloud.reachM) : cloud.reachM[frame];
    const draws = offsetsM(cloud, frame).map(([radial, along, across]) => scaled([along, across, radial], 1 / cloud.unitM));
    const half = (1.05 * reachM) / cloud.unitM;
    const shadows = { projection: xyz(Array(3).fill({ show: true, opacity: 0.12, scale: 0.8 })) };
    const titles = ["along-track", "cross-track", "radial"].map((axis) => `${axis} (${cloud.unit})`);
    const layout = sceneLayout({ centre: [0, 0, 0], half }, titles, [1.3, -1.95, 0.9], "kept");
    return Plotly.react(close, [dots(draws, path.colour, 2, shadows)], layout, buttons);
  }

  function draw() {
    const frame = Number(slider.value), when = path.vehicle.when[frame];
    names = [];
    slider.setAttribute("aria-valuetext", when);
    element("scene-when").textContent = `${when}: ${path.state[frame]}${path.cloud ? `; 95% within ${path.cloud.r95[frame]}` : ""}`;
    return Promise.all([drawWide(frame), path.cloud && drawClose(frame)]);
  }

  element("scene-frame").textContent = data.frame;
  [wide, close].forEach(rememberTouches);
  offer(choice, paths.map((one) => one.name));
  choice.parentElement.hidden = paths.length === 1;
  extent.options[1].text = `all, with the ${data.body.name}`;
  if (data.body.name === "Sun") extent.value = "all";
  const reaches = paths[0].cloud?.reachM ?? [1];
  steady.checked = Math.max(...reaches) < 10 * Math.min(...reaches);
  const modes = Math.max(...data.vehicles.map((vehicle) => vehicle.paths.length));
  element("scene-note").textContent = [
    data.vehicles.length < data.vehicleCount ? `These are the ${data.vehicles.length} least well known of ${whole(data.vehicleCount)} vehicles.` : "",
    modes > 1 && modes < data.modeCount ? `These are the ${modes} heaviest of ${data.modeCount} modes.` : "",
  ].join(" ");
  choose();
  slider.value = reaches.indexOf(Math.max(...reaches));
  await draw();
  tell(wide, element("scene-tip"), (point) => names[point.customdata]);

  // A drag of the slider sends more events than can be drawn, so draw once a frame.
  let waiting = false;
  const redraw = () => {
    if (!waiting) requestAnimationFrame(() => { waiting = false; draw(); });
    waiting = true;
  };
  for (const input of [slider, steady]) input.addEventListener("input", redraw);
  for (const select of [choice, extent]) select.addEventListener("change", () => { choose(); redraw(); });
}
