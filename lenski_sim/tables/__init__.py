"""Readers for the tables that labs keep.

`fitness`, `counts`, `mutations` and `markers` take a table through four steps:

1. `sources` turns a file or a DataFrame into a grid of cells;
2. `layout` finds the header, and makes one long table;
3. `columns` decides what each column holds, and reads its values;
4. `checks` tests those decisions against the values, and collects warnings.

`frequencies`, and `mutations` when it is given a list, read through `mutation_lists`.
`understood` reports the decisions and the warnings to the user.
"""
