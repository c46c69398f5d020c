
/**
 * The Go types passage and File.
 * @typedef {{class: number, count: number, length: number, place: string, text: Piece[]}} Passage
 * @typedef {{path: string, text: number, affected: number, number: number}} Shard
 */

const { passagesListed } = /** @type {{passagesListed: number}} */ (readData("summary"));
const rows = /** @type {{passage?: Passage, file?: Shard}[]} */ (readData("rows"));
const pageSize = 10;

/** @type {(id: string) => HTMLInputElement} */
const control = (id) => /** @type {HTMLInputElement} */ (byId(id));

/** @type {(file: Shard) => number} */
const shareOf = ({ text, affected }) => affected && affected / text;

/**
 * As page.Share in Go.
 * @param {number} share
 * @returns {string}
 */
function formatShare(share) {
  if (share > 0 && share < 0.001) return "<0.1%";
  return share < 1 && share > 0.999 ? ">99.9%" : `${(100 * share).toFixed(1)}%`;
}

/**
 * @param {Shard} file
 * @returns {HTMLElement}
 */
function drawFile(file) {
  const filled = element("span", "");
  filled.style.width = `${100 * shareOf(file)}%`;
  return element("tr", "",
    element("td", "name", file.path),
    element("td", "number", formatNumber(file.text)),
    element("td", "number", formatNumber(file.affected)),
    element("td", "", element("span", "coverage", element("span", "track", file.affected ? filled : ""), formatShare(shareOf(file)))));
}

/** @type {Record<string, (a: Shard, b: Shard) => number>} */
const orders = {
  share: (a, b) => shareOf(b) - shareOf(a) || a.number - b.number,
  bytes: (a, b) => b.affected - a.affected || a.number - b.number,
  input: (a, b) => a.number - b.number,
};

function listFiles() {
  const files = rows.flatMap((row) => row.file ?? []);
  const show = pagedList(byId("files"), byId("filePages"), drawFile, pageSize);
  const search = control("search"), order = control("order");
  const update = () => {
    const sought = search.value.trim().toLowerCase();
    show(files.filter((file) => file.path.toLowerCase().includes(sought)).sort(orders[order.value]));
  };
  search.oninput = order.oninput = update;
  update();
}

/**
 * @param {Passage} repeat
 * @returns {HTMLElement}
 */
function drawPassage({ count, length, place, text }) {
  return element("div", "repeat",
    element("div", "number", element("b", "", `${formatNumber(count)} ${count === 1 ? "range" : "ranges"}`), `of ${formatNumber(length)} bytes`),
    passage(text),
    element("p", "note name", `First range: ${place}`));
}

function listPassages() {
  // They come in corpus order, which the sort keeps among equal counts.
  const passages = rows.flatMap((row) => row.passage ?? []).sort((a, b) => b.count - a.count);
  const show = pagedList(byId("passages"), byId("passagePages"), drawPassage, pageSize);
  const chosen = control("class");
  const update = () => show(passages.filter((one) => chosen.value === "" || one.class === Number(chosen.value)).slice(0, passagesListed));
  chosen.oninput = update;
  for (const button of byId("classes").querySelectorAll("button")) {
    button.onclick = () => {
      chosen.value = button.value;
      update();
      chosen.closest("section")?.scrollIntoView();
    };
  }
  update();
}

listFiles();
listPassages();
