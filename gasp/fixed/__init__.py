"""The engine `fixed`: the firmware's algorithm in plain integer arithmetic.

It knows nothing of instructions, buses or cycles, and shares no arithmetic with the simulator, so
each checks the other. A function is named for the firmware routine that it must equal.
"""
