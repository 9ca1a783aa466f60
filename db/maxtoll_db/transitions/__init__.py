"""Every change of a job's state. Each is a conditional update, so an illegal one changes nothing.

submit -> queued -> running -> done | failed
            ^          |
            +----------+  on to the exact queue, handed back, or lost
queued | running -> cancelled;   failed | cancelled | done but unproved -> queued
"""
