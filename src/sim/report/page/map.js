// The drawing: routers and links as buttons, with zooming, dragging and the arrow keys.

function shape(parent, tag, attributes = {}) {
  const made = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return parent.appendChild(made);
}

class NetworkMap {
  /** `choose` gets the index of the scenario in which the clicked router or link has failed. */
  constructor(svg, network, choose) {
    this.svg = svg;
    this.choose = choose;
    this.linkLayer = shape(svg, "g");
    this.labelLayer = shape(svg, "g", { class: "labels", "aria-hidden": true });
    this.routers = network.routers.map((router) => this.drawRouter(router));
    const members = network.links.map((link) => link.joins);
    const places = layOut(this.routers.map((router) => router.width / 2 + 14), members);
    this.routers.forEach((router, index) => {
      Object.assign(router, places[index]);
      router.group.setAttribute("transform", `translate(${router.x} ${router.y})`);
    });
    this.links = [];
    for (const link of network.links) this.links.push(this.drawLink(link));
    this.routers[0].group.tabIndex = 0;
    this.fit();
    this.listen();
  }

  button(parent, kind, { name, scenario }) {
    const group = shape(parent, "g", { class: kind, role: "button", tabindex: -1, "aria-label": `${kind} ${name}` });
    group.dataset.name = name;
    const tip = shape(group, "title");
    tip.textContent = name;
    if (scenario !== null) group.addEventListener("click", () => this.dragged || this.choose(scenario));
    return { group, tip };
  }

  drawRouter(router) {
    if (router.is_switch) return { group: shape(this.svg, "circle", { class: "switch", r: 5 }), width: 10 };
    const button = this.button(this.svg, "router", router);
    const box = shape(button.group, "rect", { y: -12, height: 24, rx: 6 });
    const label = shape(button.group, "text");
    const letters = [...router.name];
    label.textContent = letters.length > 20 ? `${letters.slice(0, 9).join("")}…${letters.slice(-10).join("")}` : router.name;
    const width = Math.max(label.getComputedTextLength() + 14, 30);
    box.setAttribute("x", -width / 2);
    box.setAttribute("width", width);
    return { ...button, width };
  }

  /** A link bends a little where it would pass under another router, or share its middle with another link. */
  middleOf(first, last) {
    const across = Math.atan2(last.y - first.y, last.x - first.x) + Math.PI / 2;
    const centre = { x: (first.x + last.x) / 2, y: (first.y + last.y) / 2 };
    const reach = Math.hypot(last.x - centre.x, last.y - centre.y);
    const near = this.routers.filter((router) =>
      router !== first && router !== last && Math.hypot(router.x - centre.x, router.y - centre.y) < reach);
    const choices = [0, 14, -14, 28, -28, 42, -42].map((bend) => {
      const [dx, dy] = [Math.cos(across) * bend, Math.sin(across) * bend];
      const middle = { x: centre.x + dx, y: centre.y + dy };
      let trouble = Math.abs(bend) / 50;
      for (let t = 0.1; t < 0.92; t += 0.05) {
        const x = first.x + (last.x - first.x) * t + 4 * t * (1 - t) * dx;
        const y = first.y + (last.y - first.y) * t + 4 * t * (1 - t) * dy;
        trouble += near.filter((router) => Math.abs(router.x - x) < router.width / 2 + 3 && Math.abs(router.y - y) < 15).length;
      }
      trouble += this.links.filter((other) => Math.hypot(other.x - middle.x, other.y - middle.y) < 13).length;
      return { ...middle, dx, dy, trouble };
    });
    return choices.reduce((best, choice) => (choice.trouble < best.trouble ? choice : best));
  }

  drawLink(link) {
    const button = this.button(this.linkLayer, "link", link);
    button.group.classList.toggle("tunnel", link.tunnel);
    const [first, last] = link.joins.map((router) => this.routers[router]);
    const { x, y, dx, dy } = this.middleOf(first, last);
    const d = `M${first.x} ${first.y}Q${x + dx} ${y + dy} ${last.x} ${last.y}`;
    shape(button.group, "path", { class: "halo", d });
    shape(button.group, "path", { class: "wire", d });
    return { ...button, x, y, label: shape(this.labelLayer, "text", { x, y }) };
  }

  show(view) {
    this.view = view;
    this.svg.setAttribute("viewBox", `${view.x - view.width / 2} ${view.y - view.height / 2} ${view.width} ${view.height}`);
  }

  fit() {
    const box = this.svg.getBBox();
    // A small network is not blown up to fill the screen.
    const [width, height] = [Math.max(box.width + 40, 560), Math.max(box.height + 40, 400)];
    this.show({ x: box.x + box.width / 2, y: box.y + box.height / 2, width, height });
  }

  zoom(factor, about = this.view) {
    const { x, y, width, height } = this.view;
    if ((factor > 1 && width < 200) || (factor < 1 && width > 50000)) return;
    const closer = (from, to) => to + (from - to) / factor;
    this.show({ x: closer(x, about.x), y: closer(y, about.y), width: width / factor, height: height / factor });
  }

  /** Moves the focus to the nearest router or link in a direction, and keeps it in sight. */
  step(dx, dy) {
    const items = [...this.routers, ...this.links].filter((item) => item.tip);
    const from = items.find((item) => item.group === document.activeElement);
    const effort = ({ x, y }) => {
      const ahead = (x - from.x) * dx + (y - from.y) * dy;
      return ahead > 0 ? ahead + 2 * Math.abs((x - from.x) * dy - (y - from.y) * dx) : Infinity;
    };
    const to = items.reduce((best, item) => (effort(item) < effort(best) ? item : best), from);
    to.group.focus();
    const { x, y, width, height } = this.view;
    if (Math.abs(to.x - x) > width / 2 || Math.abs(to.y - y) > height / 2) this.show({ ...this.view, x: to.x, y: to.y });
  }

  listen() {
    const { svg } = this;
    const pointOf = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    svg.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY / 500), pointOf(event));
    });
    let grip = null;
    svg.addEventListener("pointerdown", (event) => (grip = { event, point: pointOf(event) }));
    svg.addEventListener("pointermove", (event) => {
      if (grip === null || event.buttons !== 1) return;
      this.dragged ||= Math.hypot(event.clientX - grip.event.clientX, event.clientY - grip.event.clientY) > 4;
      if (!this.dragged) return;
      const point = pointOf(event);
      this.show({ ...this.view, x: this.view.x + grip.point.x - point.x, y: this.view.y + grip.point.y - point.y });
    });
    // The click that ends a drag comes before the timeout, and so is ignored.
    addEventListener("pointerup", () => setTimeout(() => ([grip, this.dragged] = [null, false])));
    // The whole drawing is one stop for the Tab key.
    document.addEventListener("focusin", (event) => {
      if (!event.target.matches(".router, .link")) return;
      svg.querySelector('[tabindex="0"]').tabIndex = -1;
      event.target.tabIndex = 0;
    });
    const press = () => document.activeElement.dispatchEvent(new MouseEvent("click"));
    const keys = {
      ArrowLeft: () => this.step(-1, 0),
      ArrowRight: () => this.step(1, 0),
      ArrowUp: () => this.step(0, -1),
      ArrowDown: () => this.step(0, 1),
      Enter: press,
      " ": press,
      "+": () => this.zoom(1.4),
      "-": () => this.zoom(1 / 1.4),
    };
    svg.addEventListener("keydown", (event) => {
      if (!(event.key in keys) || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys[event.key]();
    });
  }
}
