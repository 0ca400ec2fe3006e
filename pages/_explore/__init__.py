"""The explorer's parts: `controls` and `layout` build the page, `panels` fill it, `wiring` connects them."""
