"""The search for the people whose conversion spreads furthest."""
