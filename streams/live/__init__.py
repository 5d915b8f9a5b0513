"""The microphone, the clock that places its samples, and the loop that tracks them."""
