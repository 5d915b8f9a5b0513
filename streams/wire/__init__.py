"""Frames over ZeroMQ: the messages, their publisher and subscriber, and CURVE keys."""
