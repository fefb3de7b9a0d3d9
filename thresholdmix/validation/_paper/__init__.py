"""The paper, a module for each figure. Each has a `TITLE` and a function `make`."""
