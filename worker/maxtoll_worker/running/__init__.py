"""A worker's processes.

The supervisor forks a Celery worker for each queue, and sweeps. Each Celery worker forks its pool. A
pool child works through one message at a time (a shift), with a keeper thread at its side.
"""
