"""Sources of audio, the pipeline that tracks it, and the sinks that take the frames."""
