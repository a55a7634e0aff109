// Sorting and filtering. Numbers come before words, and empty or unmeasured cells last, whichever the direction.
const collator = new Intl.Collator(undefined, { numeric: true });

function sortKey(cell) {
  if ("key" in cell.dataset) return [0, Number(cell.dataset.key)];
  return [cell.textContent && !cell.classList.contains("absent") ? 1 : 2, cell.textContent];
}

for (const table of document.querySelectorAll("table.sortable")) {
  const headings = [...table.tHead.rows[0].cells];
  headings.forEach((heading, column) => heading.addEventListener("click", () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of headings) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const rows = [...table.tBodies[0].rows].map((row) => [...sortKey(row.cells[column]), row]);
    rows.sort(([kindA, a], [kindB, b]) => kindA - kindB || sign * (kindA ? collator.compare(a, b) : a - b));
    table.tBodies[0].replaceChildren();
    for (const [, , row] of rows) table.tBodies[0].append(row);
  }));
}

for (const input of document.querySelectorAll("input[data-table]")) {
  input.addEventListener("input", () => {
    const words = input.value.toLowerCase().split(/\s+/);
    for (const row of document.getElementById(input.dataset.table).tBodies[0].rows) {
      const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
      row.hidden = !words.every((word) => text.includes(word));
    }
  });
}
