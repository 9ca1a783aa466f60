"""The mixed-integer programs that HiGHS solves."""
