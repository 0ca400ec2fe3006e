"""The shell and the components that every page is built from."""
