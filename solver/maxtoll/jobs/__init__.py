"""What the job system and its clients share: records, their exports, and the calls of a backend."""
