"""Runs a command on a terminal line, and makes LINK lead to the line's other end: LINK COMMAND..."""

import os
import select
import subprocess
import sys
import tty

(near, ours), (far, theirs) = os.openpty(), os.openpty()
tty.setraw(ours)
tty.setraw(theirs)
child = subprocess.Popen(sys.argv[2:], stdin=theirs, stdout=theirs, stderr=theirs)
os.symlink(os.ttyname(ours), sys.argv[1])
while child.poll() is None:
    for end in select.select([near, far], [], [], 0.1)[0]:
        os.write(far if end == near else near, os.read(end, 4096))
