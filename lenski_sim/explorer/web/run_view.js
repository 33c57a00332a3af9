// A run on the page: the overview, and one replicate in detail, all on one time axis.

class RunView {
  /**
   * `choose` is called with the key of the replicate that the reader wants to see in detail.
   * `parseNumber` reads a typed day. A report has no server, so it reads only plain numbers.
   */
  static async create(items, choose, parseNumber = Number) {
    const charts = {};
    for (const [name, item] of Object.entries(items)) charts[name] = await Chart.create(name, item);
    return new RunView(charts, choose, parseNumber);
  }

  constructor(charts, choose, parseNumber) {
    this.charts = charts;
    this.log = new EventLog({
      onSelect: (mutation) => this.select(mutation),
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
    charts.fitness.onSelect((key) => key !== null && choose(key));
    charts.muller.onSelect((mutation) => this.select(mutation));
    charts.contenders.onSelect((mutation) => this.select(mutation));
    byId("replicate").onchange = (event) => choose(event.target.value);
    byId("all-days").onclick = () => this.zoom(0, this.days);
    for (const [end, box] of [byId("first-day"), byId("last-day")].entries()) {
      box.onchange = async () => {
        const day = await parseNumber(box.value);
        this.zoom(...(end === 0 ? [day, this.window[1]] : [this.window[0], day]));
        this.showWindow();
      };
    }
  }

  showOverview({ days, generations_a_day, fitness, outcome, choices }) {
    const isSameLength = Math.max(days, 1) === this.days;
    this.days = Math.max(days, 1);
    this.generationsPerDay = generations_a_day;
    this.charts.fitness.model("above").visible = generations_a_day !== null;
    this.charts.fitness.show(fitness);
    fillTable(byId("outcome"), outcome.head, outcome.rows.map((cells) => row("td", cells)));
    byId("replicate").replaceChildren(...choices.map(([key, title]) => new Option(title, key)));
    if (!isSameLength) this.window = [0, this.days];
    this.showWindow();
  }

  showDetail(key, detail) {
    byId("replicate").value = key;
    this.charts.fitness.highlight(key);
    this.charts.muller.show(detail.muller);
    this.charts.mutations.show(detail.mutations);
    this.charts.contenders.show(detail.contenders);
    this.log.load(detail);
    this.log.showStory(null);
    this.log.showEvents(this.window);
  }

  /** Keep the mean curves that are shown now, under whatever is shown next. Null removes them. */
  pin(label) {
    this.charts.fitness.pin(label);
    this.charts.mutations.pin(label);
  }

  select(mutation) {
    this.charts.muller.highlight(mutation);
    this.charts.contenders.highlight(mutation);
    this.log.showStory(mutation);
    if (mutation !== null) byId("story").scrollIntoView({ block: "nearest", behavior: "smooth" });
  }

  zoom(first, last) {
    const days = [Math.max(first, 0), Math.min(last, this.days)];
    if (!(days[0] < days[1]) || days.every((day, end) => day === this.window[end])) return;
    this.window = days;
    this.showWindow();
    this.log.showEvents(days);
  }

  showWindow() {
    const [start, end] = this.window;
    for (const chart of Object.values(this.charts)) chart.plot.x_range.setv({ start, end });
    const perDay = this.generationsPerDay ?? 1;
    this.charts.fitness.model("generations").setv({ start: start * perDay, end: end * perDay });
    byId("first-day").value = Math.floor(start);
    byId("last-day").value = Math.ceil(end);
  }
}
