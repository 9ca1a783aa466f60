"""A client that hangs up."""

import socket
from urllib.parse import urlsplit


def abandon_download(url, path):
    """Ask for a download, read a little of it, and leave."""
    address = urlsplit(url)
    with socket.socket() as connection:
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        connection.settimeout(20)
        connection.connect((address.hostname, address.port))
        connection.sendall(f"GET {path} HTTP/1.1\r\nHost: {address.netloc}\r\n\r\n".encode())
        return connection.recv(2000)
