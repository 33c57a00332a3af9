"""Step 3: what each column of a long table is, and what its values come to."""
