// The live page: ask the server for each view, show how far it is, and say what went wrong.

class Refusal extends Error {}

let latest = new AbortController();
let redrawing = null;

/** The result of a request, which stops any earlier one; null if it fails or is stopped itself. */
async function ask(path, options = {}) {
  latest.abort();
  const own = (latest = new AbortController());
  showWork({ doing: "Waiting for the simulator" });
  try {
    const response = await fetch(path, { ...options, signal: own.signal });
    for await (const message of messages(response)) {
      if (message.result) return message.result;
      if (message.error) throw new Refusal(message.error, { cause: message.command });
      if (message.doing) showWork(message);
      if (message.overview) showOverview(message);
      if (message.form) {
        form.adopt(message.form, message.upload);
        history.replaceState(null, "", message.address);
      }
    }
    throw new Error("The answer broke off");
  } catch (error) {
    if (error instanceof Refusal) complain(error.message, error.cause);
    else if (!own.signal.aborted) complain("the explorer does not answer; is it still running?");
    return null;
  } finally {
    if (own === latest) byId("working").hidden = true;
  }
}

async function* messages(response) {
  if (!response.ok) return;
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let begun = "";
  for (let chunk; !(chunk = await reader.read()).done; ) {
    const lines = chunk.value.split("\n");
    lines[0] = begun + lines[0];
    begun = lines.pop();
    yield* lines.map((line) => JSON.parse(line));
  }
}

function showWork({ doing, share }) {
  const [words, bar] = byId("working").children;
  byId("working").hidden = false;
  words.textContent = doing;
  if (share === undefined) bar.removeAttribute("value");
  else bar.value = share;
}

function showOverview({ overview, notices }) {
  scene.showOverview(overview);
  byId("notices").replaceChildren(...notices.map((words) => element("li", {}, words)));
  byId("top").classList.remove("stale");
}

function complain(words, command = "") {
  byId("problem").hidden = false;
  byId("problem").querySelector("p").textContent = words;
  byId("problem").querySelector("pre").textContent = command;
}

const redraw = (query = form.query()) => (redrawing = draw(query));

async function draw(query) {
  byId("problem").hidden = true;
  // Until the charts match the controls again, they are pale.
  for (const id of ["top", "close-up"]) byId(id).classList.add("stale");
  const view = await ask(`view${query}`);
  if (!view) return;
  scene.showCloseup(view.chosen, view.closeup);
  byId("close-up").classList.remove("stale");
  await markDrawn();
}

async function upload() {
  const file = (table = byId("upload").files[0] ?? table);
  byId("upload").value = ""; // So that the same file, once mended, can be chosen again.
  if (!file) return;
  if (file.size > mostBytes) {
    return complain(`${file.name} is past a page's ${mostBytes / 1e6} MB; keep fewer rows`);
  }
  const body = await file.arrayBuffer().catch(() => null);
  if (!body) return complain(`${file.name} has changed or gone; choose it again`);
  const hints = [...document.querySelectorAll("[data-hint]")];
  const query = new URLSearchParams(hints.map((box) => [box.dataset.hint, box.value]));
  query.set("name", file.name);
  const read = await ask(`upload?${query}`, { method: "POST", body });
  if (read) {
    form.chooseData(read.key, read.name);
    await redraw();
  } else if (byId("problem").textContent.includes("`")) {
    byId("hints").open = true; // The message asks for one of them.
  }
}

async function download(wish) {
  await redrawing; // Or this request would stop that one.
  const made = await ask(wish + form.query());
  if (!made) return;
  const href = URL.createObjectURL(new Blob([made.text]));
  element("a", { href, download: made.file }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

let table = null;
const { charts, most_bytes: mostBytes } = await unpack("packed");
const form = new Form(byId("form"), redraw);
const scene = await Scene.create(charts, (key) => {
  form.closeup = key;
  redraw();
});
byId("upload").onchange = byId("hints").onchange = upload;
byId("problem").querySelector("button").onclick = () => (byId("problem").hidden = true);
byId("stop").onclick = () => {
  latest.abort();
  complain("Stopped. Change any setting to go on.");
};
for (const button of document.querySelectorAll("[data-wish]")) {
  button.onclick = () => download(button.dataset.wish);
}

await redraw(location.search);
if (!form.isFilled && location.search) {
  const fault = byId("problem").querySelector("p").textContent;
  await redraw("");
  complain(`The address could not be used, so this is the usual view: ${fault}`);
}
