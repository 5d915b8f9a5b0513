"""The tracker of any linear system. docs/systems.md describes the method."""
