"""The infinite, well-mixed population in numbers: its drift, equilibria and flow."""
