"""A worker's processes.

The supervisor forks a Celery worker for each queue, and sweeps. Each Celery worker forks its pool. A
pool child claims the jobs of one message and solves them in turn, while a watchdog thread looks after them.
"""
