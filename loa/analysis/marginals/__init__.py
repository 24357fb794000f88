"""What each binding limit costs, from the Lagrange multipliers at a result's point."""
