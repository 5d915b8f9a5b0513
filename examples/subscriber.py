"""Print pitch, F1 and F2 from a polezero stream, with nothing but pyzmq.

Usage: python subscriber.py [ENDPOINT]
"""

import json
import sys

import zmq

socket = zmq.Context().socket(zmq.SUB)
socket.subscribe("polezero ")
socket.connect(sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5556")

while True:
    topic, text = socket.recv().split(b" ", 1)
    message = json.loads(text)
    if message["type"] == "end":
        break
    if message["type"] == "frame" and message["voiced"]:
        print(message["time"], message["f0"], *message["formants"][:2], flush=True)
