"""Lab tables in, and simulated measurements out.

Each reader (`fitness`, `counts`, `mutations`, `markers`) takes a table through four steps:

1. `sources` turns a file or a DataFrame into a grid of cells;
2. `layout` finds the header, and makes one long table;
3. `meaning` decides what each column is, and reads its values;
4. `checks` holds those decisions against the values.

`understood` hands the decisions and the doubts to the user.
"""
