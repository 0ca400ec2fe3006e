// The cells, order, keys and download of the lists in pages/_ui/data_grid.py.
(function () {
  const natural = new Intl.Collator("en", { numeric: true, sensitivity: "accent" });
  const isBlank = (key) => key === null || key === undefined || key === "";

  window.dashAgGridComponentFunctions = Object.assign(window.dashAgGridComponentFunctions || {}, {
    ListCell({ data, colDef }) {
      if (!data) return null;
      const [text, href] = ["t", "h"].map((part) => data[part + colDef.field.slice(1)]);
      const content = href ? React.createElement("a", { href, tabIndex: -1 }, text) : text;
      return React.createElement("span", { className: "list-cell", title: text.length > 26 ? text : undefined }, content);
    },
  });

  window.dashAgGridFunctions = Object.assign(window.dashAgGridFunctions || {}, {
    compareKeys(a, b, _rowA, _rowB, descending) {
      if (isBlank(a) || isBlank(b)) return (isBlank(a) - isBlank(b)) * (descending ? -1 : 1);
      return typeof a === "number" ? a - b : natural.compare(a, b);
    },
    // Arrows move inside a list. Tab leaves it, and does not visit every cell first.
    leavesKeyToPage({ event }) {
      if (event.key === "Enter" && event.type === "keydown") event.target.querySelector(".list-cell a")?.click();
      return event.key === "Tab";
    },
  });

  document.addEventListener("click", (event) => {
    const anchor = event.target.closest(".list-cell a");
    if (anchor && !(event.defaultPrevented || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey)) {
      event.preventDefault();
      window.dash_clientside.shell.open(anchor.href);
    }
    const button = event.target.closest("button[data-grid]");
    if (!button || !document.getElementById(button.dataset.grid)) return;
    window.dash_ag_grid.getApiAsync(button.dataset.grid).then((grid) => {
      const { name, head } = grid.getGridOption("context"), lines = [head];
      grid.forEachNodeAfterFilterAndSort((row) => lines.push(row.data.csv));
      window.dash_clientside.shell.saveText(name, lines.join(""));
    });
  });
})();
