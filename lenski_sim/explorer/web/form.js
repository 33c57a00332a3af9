// The controls of the live page. The text box holds a value, and its slider only mirrors it.

const FLASK = ["founders", "dilution"];
// These are derived from the model's own values, so their boxes show them rounded.
const ROUNDED = ["Ub", "s"];

class Slider {
  constructor(range, box) {
    Object.assign(this, { range, box, scale: range.dataset.scale });
    const isLog = ["log", "rate"].includes(this.scale);
    [this.toScale, this.fromScale] = isLog ? [Math.log, Math.exp] : [Number, Number];
    this.minimum = this.toScale(range.dataset.minimum);
    this.maximum = this.toScale(range.dataset.maximum);
    if (this.scale === "whole") range.max = this.maximum - this.minimum;
    range.oninput = () => (box.value = this.text());
    box.oninput = () => this.moveTo(box.value);
  }

  text() {
    const share = this.range.value / this.range.max;
    if (this.scale === "rate" && share === 0) return "0";
    const value = this.fromScale(this.minimum + share * (this.maximum - this.minimum));
    return compactNumber(String(Number(value.toPrecision(2))));
  }

  /** Text such as 1:1024 moves nothing here. The server reads it, and sends back its value. */
  moveTo(text) {
    const share = (this.toScale(Number(text)) - this.minimum) / (this.maximum - this.minimum);
    if (!Number.isNaN(share)) this.range.value = Math.min(Math.max(share, 0), 1) * this.range.max;
  }
}

class Form {
  constructor(form, onChange) {
    this.fields = form.elements;
    this.closeup = "";
    this.parameters = [...form.querySelectorAll(".parameter [name]")];
    this.sliders = [...form.querySelectorAll("[type=range]")].map(
      (range) => new Slider(range, range.previousElementSibling),
    );
    form.onsubmit = (event) => event.preventDefault();
    form.onchange = ({ target }) => {
      // A preset brings its own mutations, which `showValues` will fill in. The flask stays.
      if (target.name === "preset") {
        const replaced = this.parameters.filter((box) => !FLASK.includes(box.name));
        replaced.forEach((box) => this.setVisible(box, false));
      }
      if (target.name || target.type === "range") onChange();
    };
    byId("new-seed").onclick = () => {
      this.fields.seed.value = Math.floor(Math.random() * 1e6);
      onChange();
    };
  }

  query() {
    const plain = ["preset", "days", "replicates", "seed", "data"].map((name) => this.fields[name]);
    const boxes = [...plain, ...this.parameters.filter((box) => !box.disabled)];
    const isNewPreset = this.fields.Ub.disabled && this.fields.mu.disabled;
    const ticked = [...this.fields.strategy].filter((box) => box.checked);
    return `?${new URLSearchParams({
      ...(isNewPreset ? { Ub: "preset" } : {}),
      ...Object.fromEntries(boxes.map((box) => [box.name, this.exactText(box)])),
      strategy: ticked.map((box) => box.value),
      theory: this.fields.theory.checked ? "yes" : "no",
      closeup: this.closeup,
    })}`;
  }

  /** The value behind a rounded text, unless the user has changed that. */
  exactText(box) {
    return box.value === box.dataset.shown ? box.dataset.exact : box.value;
  }

  /** The main settings in a few words. */
  summary() {
    const names = { Ub: "Ub", s: "s", founders: "N", dilution: "γ", q: "q", g: "g" };
    const shown = Object.keys(names).filter((name) => !this.fields[name].disabled);
    return shown.map((name) => `${names[name]} ${this.fields[name].value}`).join(", ");
  }

  /** Show a view's settings. A box that is already visible keeps what the user typed in it. */
  showValues(values, upload) {
    for (const box of this.parameters) {
      const isUsed = box.name in values;
      if (isUsed && (box.disabled || !this.isFilled)) {
        const exact = values[box.name];
        const text = ROUNDED.includes(box.name) ? String(+Number(exact).toPrecision(3)) : exact;
        Object.assign(box.dataset, { exact, shown: (box.value = compactNumber(text)) });
      }
      this.setVisible(box, isUsed);
    }
    if (!this.isFilled) {
      this.chooseData(values.data, upload ?? "A missing table");
      for (const name of ["preset", "days", "replicates", "seed"]) {
        this.fields[name].value = values[name];
      }
      const strategies = values.strategy.split(",");
      for (const box of this.fields.strategy) box.checked = strategies.includes(box.value);
      this.fields.theory.checked = values.theory === "yes";
      this.closeup = values.closeup;
    }
    this.isFilled = true;
    for (const slider of this.sliders) {
      if (!slider.range.matches(":active")) slider.moveTo(values[slider.box.name]);
    }
  }

  setVisible(box, isVisible) {
    box.disabled = !isVisible;
    box.parentElement.hidden = !isVisible;
  }

  chooseData(key, name) {
    const { data } = this.fields;
    if (![...data.options].some((option) => option.value === key)) data.add(new Option(name, key));
    data.value = key;
  }
}
