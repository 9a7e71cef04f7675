// The panel, and what the drawing shows. report.cpp describes the data. Whatever comes from it is only ever text.

const network = JSON.parse(document.getElementById("data").textContent);
const [intact] = network.scenarios;
const routers = network.routers.filter((router) => !router.is_switch);
const byId = (id) => document.getElementById(id);

/** A child that is a string becomes a text node. */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const faint = (text) => element("p", { className: "faint" }, text);
const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
const timeText = (ms) => (ms < 1000 ? `${Math.ceil(ms)} ms` : `${(ms / 1000).toFixed(1)} s`);
const shareText = (share) => `${Math.round(share * 100)}%`;

function rateText(bits) {
  const power = Math.min(Math.floor(Math.log10(Math.max(bits, 1)) / 3), 4);
  return `${Number((bits / 1000 ** power).toPrecision(3))} ${["", "k", "M", "G", "T"][power]}bit/s`;
}

/** The report keeps only the start of a long list: {first, count}. */
function listText({ first, count: all }) {
  return first.join(", ") + (all > first.length ? ` and ${all - first.length} more` : "");
}

function table(headings, rows) {
  const line = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  return element("table", {}, line("th", headings), ...rows.map((cells) => line("td", cells)));
}

const figure = (text, bad = false) => element("span", { className: bad ? "figure bad" : "figure" }, text);

function failureButton(index) {
  return element("button", { onclick: () => choose(index) }, network.scenarios[index].failure ?? "none");
}

/** A scenario has only what differs from the intact network, as index, value, index, value. */
function valuesIn(scenario, field) {
  const values = [];
  for (const pairs of [intact[field], scenario[field]]) {
    for (let at = 0; at < pairs.length; at += 2) values[pairs[at]] = pairs[at + 1];
  }
  return values;
}

/** Follows every equal path, and gives the routers and links that they cross, and the first `most` as lists. */
function follow(scenario, from, target, most) {
  const steps = valuesIn(scenario, "steps");
  const stepAt = (router) => network.steps[steps[target * routers.length + router]];
  const passed = new Set([from]);
  const links = new Set();
  for (const router of passed) {
    for (const hop of stepAt(router).hops) {
      passed.add(hop.to);
      hop.links.forEach((link) => links.add(link));
    }
  }
  const paths = [];
  const extend = (path) => {
    const { endings, hops } = stepAt(path.at(-1));
    paths.push(...endings.map((ending) => ({ path, ending })));
    for (const next of new Set(hops.map((hop) => hop.to))) {
      if (paths.length > most) return;
      if (path.includes(next)) paths.push({ path: [...path, next], ending: "loop" });
      else extend([...path, next]);
    }
  };
  extend([from]);
  return { passed, links, paths };
}

function showPath(scenario) {
  const most = 4;
  const { passed, links, paths } = follow(scenario, Number(byId("from").value), Number(byId("to").value), most);
  map.routers.forEach(({ group }, router) => group.classList.toggle("on-path", passed.has(router)));
  map.links.forEach(({ group }, link) => group.classList.toggle("on-path", links.has(link)));
  const items = paths.slice(0, most).map(({ path, ending }) => {
    const names = path.map((router) => network.routers[router].name).join(" → ");
    return element("li", {}, `${names}: `, element("span", { className: ending === "delivered" ? "faint" : "bad" }, ending));
  });
  if (paths.length > most) items.push(element("li", { className: "faint" }, "The drawing has more."));
  byId("path").replaceChildren(element("ul", {}, ...items));
}

function showEffect(scenario) {
  const lines = [];
  const say = (text, className = "") => lines.push(element("p", { className }, text));
  if (scenario === intact) say("Nothing has failed.", "faint");
  else {
    for (const cut of scenario.cut_off) say(`Cut off: ${listText(cut.routers)} from ${listText(cut.prefixes)}.`, "bad");
    if (scenario.cut_off.length === 0) say("Nothing is cut off.");
    if (scenario.gone.count > 0) say(`Gone with it: ${listText(scenario.gone)}.`, "faint");
    say(scenario.loss_ms > 0 ? `Traffic that finds another way is lost for ${timeText(scenario.loss_ms)}.` : "No time is lost in rerouting.");
    if (scenario.no_backup.count > 0) say(`No backup for ${listText(scenario.no_backup)}.`);
  }
  if (scenario.lost_bps > 0) say(`${rateText(scenario.lost_bps)} of the demands do not arrive.`, "bad");
  byId("effect").replaceChildren(...lines);
}

function showFindings(scenario) {
  const list = ({ first, count: all }) => element("ul", {},
    ...first.map(({ kind, text, place }) => element("li", {},
      element("span", { className: "kind" }, kind.replaceAll("_", " ")), text, faint(place))),
    ...(all > first.length ? [element("li", { className: "faint" }, `hopsim survey --json has ${all - first.length} more.`)] : []));
  const parts = scenario.findings.count > 0 ? [list(scenario.findings)] : [];
  if (scenario !== intact && intact.findings.count > 0) parts.push(faint("Also without the failure:"), list(intact.findings));
  byId("findings").replaceChildren(...(parts.length > 0 ? parts : [faint("None.")]));
}

function showLoads(scenario) {
  const loads = valuesIn(scenario, "loads");
  const shareOf = (end) => (network.ends[end].speed > 0 ? (loads[end] ?? 0) / network.ends[end].speed : 0);
  map.links.forEach(({ group, tip, label }, index) => {
    const { name, ends } = network.links[index];
    const share = Math.max(...ends.map(shareOf));
    group.classList.toggle("light", share > 0 && share < 0.7);
    group.classList.toggle("busy", share >= 0.7 && share <= 1);
    group.classList.toggle("overloaded", share > 1);
    const directions = ends.filter((end) => loads[end] > 0).map((end) => `${network.ends[end].name} sends ${rateText(loads[end])}`);
    tip.textContent = [name, ...directions].join("\n");
    // A large drawing has room only for the figures that matter.
    const labelled = share >= (network.links.length > 60 ? 0.7 : 0.1);
    label.textContent = label.classList.toggle("cross", group.classList.contains("failed")) ? "×" : labelled ? shareText(share) : "";
  });
  const busiest = [...network.ends.keys()].filter((end) => shareOf(end) > 0).sort((a, b) => shareOf(b) - shareOf(a));
  byId("loads").replaceChildren(table(["Out of", "Now", "Worst", "When failed"], busiest.slice(0, 8).map((end) => {
    const { name, speed, worst_bps: worst, worst_scenario: cause } = network.ends[end];
    return [name, figure(shareText(shareOf(end)), shareOf(end) > 1), figure(shareText(worst / speed), worst > speed), failureButton(cause)];
  })));
}

function showWorstFailures() {
  const { scenarios } = network;
  const order = (a, b) => b.cut_off.length - a.cut_off.length || b.findings.count - a.findings.count || b.loss_ms - a.loss_ms;
  const rows = [...scenarios.keys()]
    .filter((index) => index > 0 && (scenarios[index].findings.count > 0 || scenarios[index].loss_ms > 0))
    .sort((a, b) => order(scenarios[a], scenarios[b]))
    .slice(0, 10)
    .map((index) => {
      const { findings, loss_ms: loss, cut_off: cutOff } = scenarios[index];
      return [failureButton(index), figure(cutOff.length > 0 ? "yes" : "no", cutOff.length > 0), figure(findings.count), figure(timeText(loss))];
    });
  byId("worst").replaceChildren(rows.length > 0 ? table(["Failure", "Cuts off", "Findings", "Loss"], rows) : faint("None loses traffic."));
}

function show() {
  const index = Number(byId("failure").value);
  const scenario = network.scenarios[index];
  const mark = ({ group }, failed) => {
    group.classList.toggle("failed", failed);
    group.setAttribute("aria-pressed", failed);
  };
  const down = (router) => routers[router]?.scenario === index;
  map.routers.forEach((drawn, router) => {
    mark(drawn, down(router));
    drawn.group.classList.toggle("cut-off", scenario.isolated.includes(router));
  });
  map.links.forEach((drawn, link) => {
    mark(drawn, network.links[link].scenario === index);
    drawn.group.classList.toggle("dead", network.links[link].joins.some(down));
  });
  byId("restore").disabled = index === 0;
  showEffect(scenario);
  if (network.targets.length > 0) showPath(scenario);
  showFindings(scenario);
  showLoads(scenario);
}

function choose(index) {
  byId("failure").value = index;
  show();
}

function fillChoices() {
  const natural = (a, b) => a.text.localeCompare(b.text, "en", { numeric: true });
  const failures = (items) => items.filter((item) => item.scenario !== null).map((item) => new Option(item.name, item.scenario)).sort(natural);
  byId("failure").append(new Option("None", 0),
    element("optgroup", { label: "Routers" }, ...failures(routers)),
    element("optgroup", { label: "Links" }, ...failures(network.links)));
  byId("from").append(...routers.map(({ name }, index) => new Option(name, index)).sort(natural));
  const targets = network.targets.map(({ router, address }, index) => new Option(`${network.routers[router].name}, ${address}`, index));
  byId("to").append(...targets.sort(natural));
  // The page opens with a path across the whole drawing.
  const across = [...routers.keys()].sort((a, b) => map.routers[a].x - map.routers[b].x);
  const targetOf = (router) => network.targets.findIndex((target) => target.router === router);
  byId("from").value = across[0];
  byId("to").value = across.map(targetOf).findLast((target) => target >= 0);
  byId("size").textContent = [count(routers.length, "router"), count(network.link_count, "link"),
    `${count(network.scenarios.length - 1, "failure")} simulated`].join(" · ");
}

document.title = `${network.name} · hopsim`;
byId("name").textContent = network.name;
document.body.classList.toggle("has-loads", intact.loads.length > 0);
const map = new NetworkMap(byId("map"), network, (index) => choose(index === Number(byId("failure").value) ? 0 : index));
fillChoices();
showWorstFailures();
for (const id of ["failure", "from", "to"]) byId(id).onchange = show;
byId("restore").onclick = () => choose(0);
byId("zoom-in").onclick = () => map.zoom(1.4);
byId("zoom-out").onclick = () => map.zoom(1 / 1.4);
byId("zoom-fit").onclick = () => map.fit();
addEventListener("keydown", (event) => event.key === "Escape" && choose(0));
show();
