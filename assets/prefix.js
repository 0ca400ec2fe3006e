// The path that the dashboard is served under, such as "/fleet/". The router knows no address outside it.
(function () {
  const prefix = JSON.parse(document.getElementById("_dash-config").textContent).requests_pathname_prefix;
  const { pathname, search, hash } = location;
  if (!pathname.startsWith(prefix)) {
    location.replace(prefix + (pathname + "/" === prefix ? "" : pathname.slice(1)) + search + hash);
  }
})();
