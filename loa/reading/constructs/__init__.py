"""What Pyomo offers besides Constraints and Disjuncts: complementarity, domains, the kernel."""
