// A Bokeh chart from charts.py, with the legend and the notes under it.

const LAYERS = ["areas", "lines", "points"];
// A mean is drawn at this width, and nothing else is.
const MEAN_WIDTH = 3;
const PINNED = { colour: "#7b3294", alpha: 0.8, width: 2.5, dash: "dashed", key: null };

class Chart {
  static async create(id, item) {
    const figure = byId(id);
    const [view] = await Bokeh.embed.embed_item(item, figure.querySelector(".chart"));
    return new Chart(figure, view.model);
  }

  constructor(figure, plot) {
    this.figure = figure;
    this.plot = plot;
    // No formatter of Bokeh's suits a logarithmic axis of any span: they give 1.000e-5 or 0.000001.
    for (const { formatter } of [...plot.left, ...plot.below]) {
      if (formatter.type === "PrintfTickFormatter") {
        formatter.doFormat = (ticks) => ticks.map((x) => compactNumber(String(+x.toPrecision(3))));
      }
    }
    // On a touch screen, dragging has to scroll the page.
    const zoom = this.model("zoom");
    if (zoom && matchMedia("(pointer: coarse)").matches) zoom.active = false;
  }

  model(name) {
    return this.plot.document.get_model_by_name(name);
  }

  pin(label) {
    const { x = [], y, width } = this.content?.lines ?? {};
    const means = x.flatMap((_, k) => (width[k] === MEAN_WIDTH ? [{ x: x[k], y: y[k] }] : []));
    this.pinned = label && means.map((mean) => ({ ...mean, ...PINNED, tip: label }));
    if (this.content) this.show(this.content);
  }

  withPinned(content) {
    if (!this.pinned?.length) return content;
    const lines = Object.keys(this.pinned[0]).map((name) => [
      name,
      [...(content.lines[name] ?? []), ...this.pinned.map((line) => line[name])],
    ]);
    const entry = [this.pinned[0].tip, PINNED.colour, "dashed"];
    return { ...content, lines: Object.fromEntries(lines), legend: [...content.legend, entry] };
  }

  show(own) {
    const content = this.withPinned((this.content = own));
    let order = 0;
    for (const layer of LAYERS) {
      const marks = { ...content[layer], order: content[layer].x?.map(() => order++) };
      this.fill(layer, marks);
    }
    this.fill("chosen", {});
    const entries = content.legend.map(([label, colour, shape]) =>
      element("li", {}, element("i", { className: shape, style: `color: ${colour}` }), label),
    );
    this.figure.querySelector(".legend").replaceChildren(...entries);
    this.figure.querySelector(".notes").textContent = content.notes.join(" ");
    this.figure.classList.toggle("empty", order === 0);
  }

  fill(name, marks) {
    const source = this.model(name);
    source.selected.clear();
    source.data = Object.fromEntries(source.columns().map((name) => [name, marks[name] ?? []]));
  }

  /** Outline the areas and lines that have this key. */
  highlight(key) {
    const outlines = { x: [], y: [] };
    for (const layer of ["areas", "lines"]) {
      const { x, y, key: keys, dash } = this.model(layer).data;
      keys.forEach((own, index) => {
        if (key === null || own !== key || dash?.[index] === "dotted") return;
        // A band's outline is left open at its right end, where its descendants may go on.
        const rightmost = layer === "areas" ? x[index].indexOf(Math.max(...x[index])) + 1 : 0;
        const rotated = (ring) => [...ring.slice(rightmost), ...ring.slice(0, rightmost)];
        outlines.x.push(rotated(x[index]));
        outlines.y.push(rotated(y[index]));
      });
    }
    const blank = outlines.x.map(() => "");
    const columns = this.model("chosen").columns();
    this.fill("chosen", Object.fromEntries(columns.map((name) => [name, outlines[name] ?? blank])));
  }

  /** Call back with the key of the topmost mark under a click, or null if none has one. */
  onSelect(callback) {
    this.plot.on_event("selectiongeometry", () => {
      const keys = LAYERS.flatMap((layer) => {
        const { data, selected } = this.model(layer);
        return [...selected.indices].sort((a, b) => a - b).map((index) => data.key[index]);
      });
      // Bokeh would draw a selected band over those that lie within it.
      for (const layer of LAYERS) this.model(layer).selected.clear();
      callback(keys.findLast((key) => key !== null) ?? null);
    });
  }

  setYLabel(text) {
    const [axis] = this.plot.left;
    axis.axis_label = axis.axis_label.clone({ text });
  }
}

/** Add 1 to `data-drawn` once everything is painted. Tests and the benchmark wait for that. */
async function markDrawn() {
  // Bokeh paints by the second frame from now. Its own promise, `ready`, may never resolve.
  for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
  document.body.dataset.drawn = Number(document.body.dataset.drawn ?? 0) + 1;
}
