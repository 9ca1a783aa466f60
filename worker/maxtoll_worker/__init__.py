"""The job system: the service that the CLI and the API call, and the Celery workers behind it."""
