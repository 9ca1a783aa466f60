"""Tables, to which every format is brought, and the sense made of their names and values."""
