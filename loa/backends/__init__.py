"""The solvers that loa calls, HiGHS and Ipopt first, each behind one thin layer."""
