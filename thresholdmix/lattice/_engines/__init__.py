"""The engines that simulate individuals. Each has a `driver` in Python and a compiled `kernel`."""
