"""Forward pitch and F1-F3 as OSC, to [udpreceive 9000] in Max or [netreceive -u -b 9000] in Pd.

Usage: python formants_to_osc.py [ENDPOINT [PORT]]      (needs: pip install python-osc)
"""

import sys

import numpy as np
from pythonosc.udp_client import SimpleUDPClient

import polezero

endpoint = sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5556"
patch = SimpleUDPClient("127.0.0.1", int(sys.argv[2]) if len(sys.argv) > 2 else 9000)

for message in polezero.subscribe(endpoint):
    # A NaN would silence a filter in the patch for good.
    if message.type == "frame" and message.voiced and np.isfinite(message.formants[:3]).all():
        patch.send_message("/polezero/f0", message.f0)
        patch.send_message("/polezero/formants", message.formants[:3].tolist())
