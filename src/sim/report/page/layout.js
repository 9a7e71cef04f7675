// Where each router goes. The same network always gives the same picture.

const HOP_LENGTH = 105;

/** The number of links from `start` to each router. Parts that no link joins count as just beyond the farthest. */
function hopsFrom(start, neighbors) {
  const hops = neighbors.map(() => -1);
  hops[start] = 0;
  const queue = [start];
  for (const at of queue) {
    for (const next of neighbors[at]) {
      if (hops[next] >= 0) continue;
      hops[next] = hops[at] + 1;
      queue.push(next);
    }
  }
  const beyond = hops[queue.at(-1)] + 1;
  return hops.map((count) => (count < 0 ? beyond : count));
}

/** Two axes between routers that are far apart. Forces alone would leave the picture folded over itself. */
function firstPlaces(hops) {
  const farthest = (score) => hops.reduce((best, _, router) => (score(router) > score(best) ? router : best), 0);
  const west = farthest((router) => hops[0][router]);
  const east = farthest((router) => hops[west][router]);
  const offAxis = (router) => Math.min(hops[west][router], hops[east][router]);
  const north = farthest(offAxis);
  const south = farthest((router) => hops[north][router] + offAxis(router));
  return hops.map((row, router) => ({
    // The waves part routers that have the same distances.
    x: ((row[west] - row[east] + Math.cos(router * 2.4) / 2) * HOP_LENGTH) / 2,
    y: ((row[north] - row[south] + Math.sin(router * 2.4) / 2) * HOP_LENGTH) / 2,
  }));
}

/** Turns the picture so that its longer side is level, as a screen's is. */
function level(places) {
  const sum = (term) => places.reduce((total, place) => total + term(place), 0);
  const angle = Math.atan2(2 * sum(({ x, y }) => x * y), sum(({ x, y }) => x * x - y * y)) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return places.map(({ x, y }) => ({ x: x * cos + y * sin, y: y * cos - x * sin }));
}

/** `radii` has the room that each router needs, and `links` the routers on each link. Returns {x, y} for each router. */
function layOut(radii, links) {
  const neighbors = radii.map(() => []);
  for (const routers of links) for (const router of routers) neighbors[router].push(...routers);
  const hops = radii.map((_, router) => hopsFrom(router, neighbors));

  // A spring between any two routers, as long as the way between them. A large network keeps a sample of the long ones.
  const stride = Math.ceil(radii.length / 150);
  const springs = [];
  hops.forEach((row, source) => {
    for (let target = 0; target < source; ++target) {
      if (row[target] <= 2 || (source + target) % stride === 0) springs.push({ source, target, hops: row[target] });
    }
  });
  const places = firstPlaces(hops);
  d3.forceSimulation(places)
    .force("springs", d3.forceLink(springs).distance((s) => s.hops * HOP_LENGTH).strength((s) => 0.5 / s.hops ** 2))
    .force("spread", d3.forceManyBody().strength(-250).distanceMax(2 * HOP_LENGTH))
    .force("room", d3.forceCollide((place) => radii[place.index]).iterations(3))
    .force("centre", d3.forceCenter())
    .stop()
    .tick(300);
  return level(places);
}
