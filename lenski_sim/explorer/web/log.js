// One replicate's lines from closeup.py: as the table of events, and as a mutation's story.

const ROWS_AT_ONCE = 150;
const ENDINGS = ["drift_loss", "kill", "establishment"];

class Log {
  constructor({ onPick, onZoom }) {
    Object.assign(this, { onPick, onZoom, lines: [], leftOut: 0, mutation: null, rows: [] });
    byId("more-events").onclick = () => this.list(this.days, this.rows.length + ROWS_AT_ONCE);
  }

  load(closeup) {
    this.lines = closeup.lines.map(([day, event, id, parts]) => ({ day, event, id, parts }));
    this.leftOut = closeup.left_out;
    this.known = new Set(this.lines.map((line) => line.id));
  }

  /** Show the events of these days. */
  list(days, most = ROWS_AT_ONCE) {
    this.days = days;
    const logged = this.lines.filter((line) => line.event !== null);
    const within = logged.filter((line) => days[0] <= line.day && line.day <= days[1]);
    this.rows = within.slice(0, most).map(({ day, event, id, parts }) => {
      const link = id === null ? "" : this.link(id);
      const cells = [numerals.format(day), event, link, parts.join("")];
      return Object.assign(row("td", cells), { mutation: id });
    });
    fillTable(byId("events"), ["Day", "Event", "Mutation", "What happened"], this.rows);
    byId("more-events").hidden = within.length <= most;
    const lesser = this.leftOut ? `; ${numerals.format(this.leftOut)} lesser ones are left out` : "";
    byId("event-count").textContent =
      `${numerals.format(within.length)} of ${numerals.format(logged.length)} are in these days${lesser}.`;
    this.markRows();
  }

  tell(mutation) {
    this.mutation = mutation;
    this.markRows();
    if (mutation === null) {
      const hint = "Click a band, a contender or a number in the table, to read what became of it.";
      byId("story").replaceChildren(element("h3", {}, "A mutation's story"), element("p", {}, hint));
      return;
    }
    const own = this.lines.filter((line) => line.id === mutation);
    const steps = own.map(({ day, parts }) =>
      element("li", {}, element("b", {}, `Day ${numerals.format(day)}`), this.withLinks(parts)),
    );
    const hasEnded = own.some((line) => ENDINGS.includes(line.event));
    const onclick = () => this.onZoom(own[0].day, hasEnded ? own.at(-1).day : Infinity);
    const zoom = element("button", { type: "button", onclick }, "Zoom to its life");
    byId("story").replaceChildren(
      element("h3", {}, `Mutation ${mutation} `, zoom),
      element("ol", {}, ...steps),
      hasEnded ? "" : element("p", {}, "The log does not show its end."),
    );
  }

  markRows() {
    for (const row of this.rows) {
      row.classList.toggle("chosen", this.mutation !== null && row.mutation === this.mutation);
    }
  }

  link(id) {
    const onclick = () => this.onPick(id);
    return element("button", { type: "button", className: "link", onclick }, String(id));
  }

  /** A number among the parts is a parent, victim or killer, and links to its own story. */
  withLinks(parts) {
    const nodes = parts.map((part) => (this.known.has(part) ? this.link(part) : String(part)));
    return element("span", {}, ...nodes);
  }
}
