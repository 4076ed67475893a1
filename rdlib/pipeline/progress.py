"""Messages from a running stage. The job that runs it decides where they go."""

import logging

log = logging.getLogger("rdlib")
PROGRESS_THREAD = "rdlib progress"  # the name of the thread that shows them in a long stage
