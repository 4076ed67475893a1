"""Messages from a running stage. The job that runs it decides where they go."""

import logging

log = logging.getLogger("rdlib")
