"""The environment variable that keeps a process from joining a job."""

SWITCH = "UPDOWN_MPI"
