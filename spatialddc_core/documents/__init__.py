"""Whole reports, made of sentences, tables and figures, and the files they are exported as."""
