"""Files of any supported format to a `Table` of text."""
