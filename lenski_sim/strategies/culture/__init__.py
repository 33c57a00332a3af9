"""A population of cells in classes, and the Python side of the kernel that moves it."""
