// dcc.Upload ignores a file over its limit without a word, so say why nothing happens.
(function () {
  function checkSize(event) {
    const zone = event.target.closest && event.target.closest(".data-drop");
    const file = zone && ((event.dataTransfer || event.target).files || [])[0];
    if (!file) return;
    const limit = Number(zone.dataset.limit);
    zone.querySelector(".data-refusal").textContent =
      file.size > limit
        ? `${file.name} is larger than the limit of ${limit / 1e6} MB. Leave out what is not needed, or import one site at a time.`
        : "";
  }
  document.addEventListener("change", checkSize, true);
  document.addEventListener("drop", checkSize, true);
})();
