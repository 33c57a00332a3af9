"""Models and settings as values that JSON can hold, and fingerprints of users' code."""
