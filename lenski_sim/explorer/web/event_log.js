// Shows the lines from replicate_detail.py: as the table of events, and as a mutation's story.

const ROWS_PER_PAGE = 150;
const ENDINGS = ["drift_loss", "kill", "establishment"];

class EventLog {
  constructor({ onSelect, onZoom }) {
    Object.assign(this, { onSelect, onZoom, lines: [], leftOut: 0, mutation: null, rows: [] });
    byId("more-events").onclick = () =>
      this.showEvents(this.days, this.rows.length + ROWS_PER_PAGE);
  }

  load(detail) {
    this.lines = detail.lines.map(([day, event, id, parts]) => ({ day, event, id, parts }));
    this.leftOut = detail.left_out;
    this.knownIds = new Set(this.lines.map((line) => line.id));
  }

  /** Show the events of these days. */
  showEvents(days, maxRows = ROWS_PER_PAGE) {
    this.days = days;
    const logged = this.lines.filter((line) => line.event !== null);
    const within = logged.filter((line) => days[0] <= line.day && line.day <= days[1]);
    this.rows = within.slice(0, maxRows).map(({ day, event, id, parts }) => {
      const link = id === null ? "" : this.link(id);
      const cells = [numberFormat.format(day), event, link, parts.join("")];
      return Object.assign(row("td", cells), { mutation: id });
    });
    fillTable(byId("events"), ["Day", "Event", "Mutation", "What happened"], this.rows);
    byId("more-events").hidden = within.length <= maxRows;
    const counts = [within.length, logged.length, this.leftOut];
    const [inView, total, leftOut] = counts.map((count) => numberFormat.format(count));
    const omitted = this.leftOut ? `; ${leftOut} lesser ones are left out` : "";
    byId("event-count").textContent = `${inView} of ${total} are in these days${omitted}.`;
    this.highlightRows();
  }

  showStory(mutation) {
    this.mutation = mutation;
    this.highlightRows();
    if (mutation === null) {
      const hint = "Click a band, a contender or a number in the table, to read what became of it.";
      const heading = element("h3", {}, "A mutation's story");
      byId("story").replaceChildren(heading, element("p", {}, hint));
      return;
    }
    const storyLines = this.lines.filter((line) => line.id === mutation);
    const steps = storyLines.map(({ day, parts }) =>
      element("li", {}, element("b", {}, `Day ${numberFormat.format(day)}`), this.withLinks(parts)),
    );
    const hasEnded = storyLines.some((line) => ENDINGS.includes(line.event));
    const onclick = () =>
      this.onZoom(storyLines[0].day, hasEnded ? storyLines.at(-1).day : Infinity);
    const zoom = element("button", { type: "button", onclick }, "Zoom to its life");
    byId("story").replaceChildren(
      element("h3", {}, `Mutation ${mutation} `, zoom),
      element("ol", {}, ...steps),
      hasEnded ? "" : element("p", {}, "The log does not show its end."),
    );
  }

  highlightRows() {
    for (const row of this.rows) {
      row.classList.toggle("chosen", this.mutation !== null && row.mutation === this.mutation);
    }
  }

  link(id) {
    const onclick = () => this.onSelect(id);
    return element("button", { type: "button", className: "link", onclick }, String(id));
  }

  /** A number among the parts is a parent, victim or killer, and links to its own story. */
  withLinks(parts) {
    const nodes = parts.map((part) => (this.knownIds.has(part) ? this.link(part) : String(part)));
    return element("span", {}, ...nodes);
  }
}
