"""One file a page. Shared pieces are in `_ui`, and a large page keeps its parts in `_<page>`."""
