"""Runs a command at a pseudo-terminal: terminal.py COLUMNS TYPED COMMAND..."""

import contextlib
import fcntl
import os
import struct
import subprocess
import sys
import termios

columns, typed, *command = sys.argv[1:]
ours, theirs = os.openpty()
fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("HHHH", 24, int(columns), 0, 0))
child = subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs)
os.close(theirs)
# Ctrl-D ends the input, so that a question too many fails and does not hang.
os.write(ours, typed.encode() + b"\x04")

# Linux reports the end of the output as an error.
with contextlib.suppress(OSError):
    while shown := os.read(ours, 4096):
        sys.stdout.buffer.write(shown)
sys.exit(child.wait())
