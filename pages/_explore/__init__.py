"""The explorer's parts: `controls` and `layout` build the page, `sections` fill it, `wiring` connects them."""
