"""The Celery workers, their broker and their settings."""
