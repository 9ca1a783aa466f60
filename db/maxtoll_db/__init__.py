"""Tables, migrations, job transitions and queries. The tables are public; these modules are not."""
