// Small helpers. Text enters the page only through `element`, and so never as markup.

const byId = (id) => document.getElementById(id);

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));

function fillTable(table, head, rows) {
  table.replaceChildren(element("thead", {}, row("th", head)), element("tbody", {}, ...rows));
}

const numberFormat = new Intl.NumberFormat("en", { maximumFractionDigits: 1 });

/** The content of an element that `page.pack` filled. */
function unpack(id) {
  const bytes = Uint8Array.from(atob(byId(id).textContent), (char) => char.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).json();
}

/** 5000000 as 5e6. Anything but a very large or small number stays as it is. */
function compactNumber(text) {
  const size = Number(text);
  return size >= 1e5 || (size > 0 && size < 1e-3) ? size.toExponential().replace("+", "") : text;
}
