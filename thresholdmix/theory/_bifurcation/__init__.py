"""How the equilibria change with the parameters."""
