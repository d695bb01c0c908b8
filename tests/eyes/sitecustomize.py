"""With this folder on PYTHONPATH, a session shows its cues on the LSL stream "eyes", concealed or not.

That stands for the screen, which a simulated patient cannot watch in private mode by the usual markers.
"""

import sys

if "assist.session" in sys.orig_argv:
    from functools import cache

    from pylsl import local_clock

    from acquisition.lsl.outlets import marker_outlet
    from assist.conversation.conversation import Conversation
    from assist.events import Event

    outlet = cache(marker_outlet)
    take = Conversation.take

    def take_and_show(conversation):
        outputs = take(conversation)
        for event in (output for output in outputs if isinstance(output, Event)):
            outlet("eyes", "").push_sample([event.to_json()], local_clock())
        return outputs

    Conversation.take = take_and_show
