"""HiGHS and Ipopt, each behind one thin layer."""
