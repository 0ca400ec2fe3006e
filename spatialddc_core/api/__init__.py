"""The entry points, one module a subject. Pages, commands and notebooks reach the rest through these alone.

`public.py` lists the names that later releases keep.
"""
