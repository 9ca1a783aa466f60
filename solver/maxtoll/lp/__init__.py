"""Linear and mixed-integer programs: HiGHS, and a simplex method in rational arithmetic."""
