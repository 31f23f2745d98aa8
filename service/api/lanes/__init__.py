"""Light requests are computed in the server's own process, and heavy ones each in a new process.

Python runs one thread at a time, so a long computation or a large body beside the event loop would
hold up every other request. A process can also be stopped, and gives all its memory back.
"""
