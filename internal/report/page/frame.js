"use strict";

/**
 * A part of a text, as page.Piece.
 * @typedef {{text?: string, mark?: string, heading?: string, omitted?: number}} Piece
 */

/** @type {(id: string) => HTMLElement} */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {(id: "summary" | "rows") => unknown} */
const readData = (id) => JSON.parse(byId(id).textContent ?? "");

/** @type {(n: number) => string} */
const formatNumber = new Intl.NumberFormat("en").format;

/**
 * Makes an element. Strings become text nodes, and are never parsed.
 * @type {<Tag extends keyof HTMLElementTagNameMap>(tag: Tag, className: string, ...children: (Node | string)[]) => HTMLElementTagNameMap[Tag]}
 */
const element = (tag, className, ...children) => {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
};

/**
 * Shows a text with its marks.
 * @param {Piece[]} pieces
 * @returns {HTMLElement}
 */
function passage(pieces) {
  return element("div", "passage", ...pieces.map(({ text = "", mark, heading, omitted }) => {
    if (heading) return element("span", "heading", heading);
    if (omitted) return element("span", "omitted", `${formatNumber(omitted)} more bytes`);
    return mark ? element("mark", mark, text) : text;
  }));
}

/**
 * Scrolls each passage in an element so that its strong mark is in view.
 * @param {HTMLElement} parent
 */
function revealMarks(parent) {
  for (const box of parent.querySelectorAll(".passage")) {
    const mark = box.querySelector("mark.strong");
    const depth = mark instanceof HTMLElement ? mark.offsetTop : 0;
    box.scrollTop = depth > box.clientHeight / 2 ? depth - box.clientHeight / 4 : 0;
  }
}

/**
 * Draws a chart of columns, one of which may be chosen by a click.
 * @param {HTMLElement} chart
 * @param {{label: string, value: number, className?: string}[]} bars
 * @param {number} chosen the index of a bar, or -1
 * @param {(index: number) => void} [choose] gets -1 for a click on the chosen bar
 */
function drawChart(chart, bars, chosen, choose) {
  const highest = Math.max(1, ...bars.map((bar) => bar.value));
  const focused = [...chart.children].findIndex((button) => button === document.activeElement);
  const buttons = bars.map(({ label, value, className = "" }, index) => {
    const bar = element("span", `bar ${className}`);
    bar.style.height = value > 0 ? `max(2px, ${(8 * value) / highest}rem)` : "0";
    const button = element("button", "", element("span", "column", formatNumber(value), bar), element("span", "label", label));
    button.disabled = !choose || (value === 0 && index !== chosen);
    button.ariaPressed = String(index === chosen);
    button.onclick = () => choose?.(index === chosen ? -1 : index);
    return button;
  });
  chart.replaceChildren(...buttons);
  buttons[focused]?.focus();
}

/**
 * Makes a list that holds only one page of its rows in the document.
 * @template Row
 * @param {HTMLElement} list
 * @param {HTMLElement} controls gets the count and the buttons
 * @param {(row: Row, indexOnPage: number) => HTMLElement} draw
 * @param {number} [pageSize]
 * @returns {(rows: Row[]) => void} shows the first page of some rows
 */
function pagedList(list, controls, draw, pageSize = 50) {
  const count = element("output", "");
  const previous = element("button", "previous", "Previous");
  const next = element("button", "next", "Next");
  controls.append(count, previous, next);
  /** @type {(rows: Row[], start: number) => void} */
  const show = (rows, start) => {
    const end = Math.min(start + pageSize, rows.length);
    list.replaceChildren(...rows.slice(start, end).map(draw));
    count.value = end > 0 ? `${formatNumber(start + 1)}–${formatNumber(end)} of ${formatNumber(rows.length)}` : "Nothing matches.";
    previous.disabled = start === 0;
    next.disabled = end === rows.length;
    previous.onclick = () => show(rows, start - pageSize);
    next.onclick = () => show(rows, end);
  };
  return (rows) => show(rows, 0);
}
