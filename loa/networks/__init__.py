"""What all networks that are built from tables share, and the diagnosis of an infeasible one."""
