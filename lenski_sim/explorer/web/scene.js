// A run on the page: the overview, and one replicate close up, all on one time axis.

class Scene {
  /** `choose` is called with the key of the replicate that the reader wants to see close up. */
  static async create(items, choose) {
    const charts = {};
    for (const [name, item] of Object.entries(items)) charts[name] = await Chart.create(name, item);
    return new Scene(charts, choose);
  }

  constructor(charts, choose) {
    this.charts = charts;
    this.log = new Log({
      onPick: (mutation) => this.pick(mutation),
      onZoom: (first, last) => {
        const margin = Math.max(1, 0.1 * (Math.min(last, this.days) - first));
        this.zoom(first - margin, last + margin);
      },
    });
    for (const chart of Object.values(charts)) {
      const range = chart.plot.x_range;
      range.change.connect(() => this.zoom(range.start, range.end));
      chart.plot.on_event("doubletap", () => this.zoom(0, this.days));
    }
    charts.fitness.onPick((key) => key !== null && choose(key));
    charts.muller.onPick((mutation) => this.pick(mutation));
    charts.contenders.onPick((mutation) => this.pick(mutation));
    byId("replicate").onchange = (event) => choose(event.target.value);
    byId("all-days").onclick = () => this.zoom(0, this.days);
    const boxes = [byId("first-day"), byId("last-day")];
    for (const box of boxes) {
      box.onchange = () => {
        this.zoom(...boxes.map((box) => Number(box.value)));
        this.showWindow();
      };
    }
  }

  showOverview({ days, generations_a_day, fitness, outcome, choices }) {
    const isAsLong = Math.max(days, 1) === this.days;
    this.days = Math.max(days, 1);
    this.generationsADay = generations_a_day;
    this.charts.fitness.part("above").visible = generations_a_day !== null;
    this.charts.fitness.show(fitness);
    fillTable(byId("outcome"), outcome.head, outcome.rows.map((cells) => row("td", cells)));
    byId("replicate").replaceChildren(...choices.map(([key, title]) => new Option(title, key)));
    if (!isAsLong) this.window = [0, this.days];
    this.showWindow();
  }

  showCloseup(key, closeup) {
    byId("replicate").value = key;
    this.charts.fitness.highlight(key);
    this.charts.muller.show(closeup.muller);
    this.charts.contenders.show(closeup.contenders);
    this.log.load(closeup);
    this.log.tell(null);
    this.log.list(this.window);
  }

  pick(mutation) {
    this.charts.muller.highlight(mutation);
    this.charts.contenders.highlight(mutation);
    this.log.tell(mutation);
    if (mutation !== null) byId("story").scrollIntoView({ block: "nearest", behavior: "smooth" });
  }

  zoom(first, last) {
    const days = [Math.max(first, 0), Math.min(last, this.days)];
    if (!(days[0] < days[1]) || days.every((day, end) => day === this.window[end])) return;
    this.window = days;
    this.showWindow();
    this.log.list(days);
  }

  showWindow() {
    const [start, end] = this.window;
    for (const chart of Object.values(this.charts)) chart.plot.x_range.setv({ start, end });
    const perDay = this.generationsADay ?? 1;
    this.charts.fitness.part("generations").setv({ start: start * perDay, end: end * perDay });
    byId("first-day").value = Math.floor(start);
    byId("last-day").value = Math.ceil(end);
  }
}
