// Browser-side behavior of every page: the address bar, typed values, polling and downloads.
(function () {
  function saveText(name, text) {
    // The byte-order mark makes Excel read the file as UTF-8.
    const blob = new Blob(["\ufeff", text], { type: "text/csv" });
    const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 1000);
  }

  document.addEventListener("click", (event) => {
    const button = event.target.closest("button[data-graph]");
    const plot = button && document.getElementById(button.dataset.graph).querySelector(".js-plotly-plot");
    if (!plot) return;
    if (button.value === "csv") {
      saveText(button.dataset.graph + ".csv", plot.layout.meta.csv);
    } else {
      const figure = { data: plot.data, layout: { ...plot.layout, paper_bgcolor: "#fff" } };
      const size = { width: plot.clientWidth, height: plot.clientHeight, scale: 2 };
      window.Plotly.downloadImage(figure, { format: "png", filename: button.dataset.graph, ...size });
    }
  });

  // The router does not see writeAddress, so it would ignore a link to the address it last drew.
  let drawn = location.href, rewritten = false;
  // A page stays mounted until the next one arrives, by which time the address is no longer its own.
  let pageLeft = null;
  const withoutHash = (address) => address.split("#")[0];
  for (const name of ["popstate", "_dashprivate_pushstate"]) {
    window.addEventListener(name, () => {
      if (rewritten && location.href === drawn) location.reload();
      if (withoutHash(location.href) !== withoutHash(drawn)) pageLeft = document.getElementById("content");
      [drawn, rewritten] = [location.href, false];
    });
  }

  // A box waits for a pause in typing, which a quick click on a button would beat.
  let edited = null;
  document.addEventListener("input", ({ target }) => (edited = target.closest(".typed") ? target : null));
  document.addEventListener("focusout", ({ target }) => {
    if (target === edited) window.dash_clientside.set_props(JSON.parse(target.id), { value: target.value });
    edited = null;
  });

  window.dash_clientside = Object.assign(window.dash_clientside || {}, {
    shell: {
      navigate({ href, paths }) {
        const here = location.pathname.replace(/^\/*|\/*$/g, "");
        if (paths.includes("/" + here)) window.dash_clientside.set_props("navigate", { href });
      },
      writeAddress(views) {
        if (!views[0] || document.getElementById("content") === pageLeft) return;
        const query = new URLSearchParams();
        for (const [key, value] of Object.entries(views[0])) {
          for (const item of [value].flat()) {
            if (item !== null && item !== undefined) query.append(key, item);
          }
        }
        history.replaceState(history.state, "", location.pathname + "?" + query);
        rewritten = location.href !== drawn;
      },
      showNews({ state, children }, before, poll) {
        if (before.ended || state.visit !== before.visit || state.tick <= before.tick) return;
        const { set_props } = window.dash_clientside;
        set_props(poll + "-state", { data: state });
        set_props(poll, { disabled: state.ended });
        for (const id in children) set_props(id, { children: children[id] });
      },
      downloadTable() {
        const context = window.dash_clientside.callback_context;
        if (context.triggered.length !== 1 || !context.triggered[0].value) return;
        const table = context.states_list[0].find((state) => state.id.name === context.triggered_id.name);
        saveText(table.value.name, table.value.text);
      },
    },
  });
})();
