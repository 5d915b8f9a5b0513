"""Jobs on one file or on many, in processes or on a cluster."""
