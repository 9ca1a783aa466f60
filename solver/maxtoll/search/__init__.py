"""The methods that look for better tolls in floating point: a flat toll, gradient ascent and annealing."""
