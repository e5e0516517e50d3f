"""Hands this process's task to the warm server, and ends with its status. It imports next to nothing."""

import _socket
import marshal
import posix
import sys

link = _socket.socket(_socket.AF_UNIX)
link.connect(sys.argv[1])
streams = b"".join(number.to_bytes(4, sys.byteorder) for number in range(3))
link.sendmsg([b"."], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, streams)])
link.sendall(marshal.dumps((sys.argv[2:], posix.getcwd(), posix.environ)))
posix._exit(link.recv(1)[0])
