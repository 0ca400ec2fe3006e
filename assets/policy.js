window.dash_clientside = Object.assign(window.dash_clientside || {}, {
  policy: {
    address(link, tab) {
      const first = document.getElementById("policy-tab")?.dataset.first;
      return link ? { ...link, tab: tab === first ? null : tab } : null;
    },
  },
});
