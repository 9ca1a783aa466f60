"""The provers. Each is a `Prover` in a module of its own, and is named in `methods.tuning`."""
