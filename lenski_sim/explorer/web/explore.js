// The live page: fetch each view from the server, and show its progress and any error.

const NO_ANSWER = "the explorer does not answer; is it still running?";

let currentRequest = new AbortController();
let redrawing = null;
let lastError = "";

/** Cancel any earlier request and send this one. Gives null if it fails or is cancelled. */
async function fetchResult(path, options = {}) {
  currentRequest.abort();
  const request = (currentRequest = new AbortController());
  showProgress({ doing: "Waiting for the simulator" });
  try {
    const response = await fetch(path, { ...options, signal: request.signal });
    for await (const message of messages(response)) {
      if (message.result) return message.result;
      if (message.error) {
        showError(message.error, message.command);
        if (message.is_unreadable_table) byId("read-options").open = true;
        return null;
      }
      if (message.doing) showProgress(message);
      if (message.overview) showOverview(message);
      if (message.form) {
        // Back undoes a change. A view that came from the address itself is none.
        const isChange = form.isFilled && message.address !== location.search;
        history[isChange ? "pushState" : "replaceState"](null, "", message.address);
        form.showValues(message.form, message.upload);
      }
    }
    throw new Error("The answer broke off");
  } catch {
    if (!request.signal.aborted) showError(NO_ANSWER);
    return null;
  } finally {
    if (request === currentRequest) byId("working").hidden = true;
  }
}

async function* messages(response) {
  if (!response.ok) return;
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let partialLine = "";
  for (let chunk; !(chunk = await reader.read()).done; ) {
    const lines = chunk.value.split("\n");
    lines[0] = partialLine + lines[0];
    partialLine = lines.pop();
    yield* lines.map((line) => JSON.parse(line));
  }
}

function showProgress({ doing, share }) {
  const [label, bar] = byId("working").children;
  byId("working").hidden = false;
  label.textContent = doing;
  if (share === undefined) bar.removeAttribute("value");
  else bar.value = share;
}

function showOverview({ overview, notices }) {
  runView.showOverview(overview);
  byId("notices").replaceChildren(...notices.map((text) => element("li", {}, text)));
  byId("top").classList.remove("stale");
}

function showError(text, command = "") {
  lastError = text;
  byId("problem").hidden = false;
  byId("problem").querySelector("p").textContent = text;
  byId("problem").querySelector("pre").textContent = command;
}

const redraw = (query = form.query()) => (redrawing = draw(query));

async function draw(query) {
  byId("problem").hidden = true;
  // Until the charts match the controls again, they are pale.
  for (const id of ["top", "close-up"]) byId(id).classList.add("stale");
  const view = await fetchResult(`view${query}`);
  if (!view) return;
  runView.showDetail(view.chosen, view.closeup);
  byId("close-up").classList.remove("stale");
  await markDrawn();
}

async function upload() {
  const file = (lastFile = byId("upload").files[0] ?? lastFile);
  byId("upload").value = ""; // So that the same file, once corrected, can be chosen again.
  if (!file) return;
  if (file.size > maxBytes) {
    return showError(`${file.name} is past a page's ${maxBytes / 1e6} MB; keep fewer rows`);
  }
  const body = await file.arrayBuffer().catch(() => null);
  if (!body) return showError(`${file.name} has changed or gone; choose it again`);
  const options = [...document.querySelectorAll("[data-option]")];
  const query = new URLSearchParams(options.map((box) => [box.dataset.option, box.value]));
  query.set("name", file.name);
  const read = await fetchResult(`upload?${query}`, { method: "POST", body });
  if (!read) return;
  form.chooseData(read.key, read.name);
  await redraw();
}

async function download(endpoint) {
  await redrawing; // Otherwise this request would cancel that one.
  const result = await fetchResult(endpoint + form.query());
  if (!result) return;
  const href = URL.createObjectURL(new Blob([result.text]));
  element("a", { href, download: result.file }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function chooseReplicate(key) {
  form.closeup = key;
  redraw();
}

/** The number that the server reads in the text, or NaN. This cancels no other request. */
async function parseOnServer(text) {
  try {
    const { result } = await (await fetch(`number?${new URLSearchParams({ text })}`)).json();
    if (result === null) showError(`a day must be a number like 500 or 10,000, not '${text}'`);
    return result ?? NaN;
  } catch {
    showError(NO_ANSWER);
    return NaN;
  }
}

let lastFile = null;
const { charts, most_bytes: maxBytes } = await unpack("packed");
const form = new Form(byId("form"), redraw);
const runView = await RunView.create(charts, chooseReplicate, parseOnServer);
byId("upload").onchange = byId("read-options").onchange = upload;
byId("problem").querySelector("button").onclick = () => (byId("problem").hidden = true);
byId("pin").onclick = async () => {
  await redrawing;
  runView.pin(`Pinned: ${form.summary()}`);
  byId("unpin").hidden = false;
};
byId("unpin").onclick = () => {
  runView.pin(null);
  byId("unpin").hidden = true;
};
window.onpopstate = () => {
  form.isFilled = false;
  redraw(location.search);
};
byId("stop").onclick = () => {
  currentRequest.abort();
  showError("Stopped. Change any setting to go on.");
};
for (const button of document.querySelectorAll("[data-endpoint]")) {
  button.onclick = () => download(button.dataset.endpoint);
}

await redraw(location.search);
if (!form.isFilled && location.search) {
  const cause = lastError;
  await redraw("");
  showError(`The address could not be used, so this is the usual view: ${cause}`);
}
