"""Step 4: test each guess about a table against its values, and warn of what does not fit."""
