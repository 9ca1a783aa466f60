"""Proofs of optimality: enumeration in integers, and MILPs on HiGHS."""
