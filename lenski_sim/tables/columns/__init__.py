"""Step 3: decide what each column of a long table holds, and convert its values."""
