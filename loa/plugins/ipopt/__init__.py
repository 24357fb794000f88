"""`loa_ipopt`: the built-in Ipopt as a local Pyomo solver."""
